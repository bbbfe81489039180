#pragma once

#include <algorithm>

#include <map>
#include <string>
#include <vector>

#include "condflow/report/html.hpp"

namespace condflow::detail::reports {

/// Puts figures on a page, and keeps each one by a name.
class Gallery {
 public:
  std::map<std::string, std::string> svgs;

  /// `kind` begins their names, and their labels end them.
  std::string panels(const std::string& kind, std::vector<plot::Figure> figures) {
    for (plot::Figure& figure : figures) {
      const PanelContent& content = PanelAccess::content(figure.panel());
      keep(kind + " " + content.title + " " + content.y.label + " " + content.x.label, figure);
    }
    return html::panels(figures);
  }

  std::string figure(const std::string& name, const plot::Figure& picture) {
    keep(name, picture);
    return html::figure(picture);
  }

 private:
  /// Only letters and digits of the user's text reach the name. A number keeps the page's order.
  void keep(const std::string& words, const plot::Figure& picture) {
    constexpr std::size_t longest = 70;
    const std::string number = std::to_string(svgs.size() + 1);
    std::string name = std::string(3 - std::min<std::size_t>(number.size(), 3), '0') + number + "_";
    for (const char c : words.substr(0, longest)) {
      const bool plain = (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
      if (plain || name.back() != '_') name += plain ? c : '_';
    }
    if (name.back() == '_') name.pop_back();
    svgs[name] = picture.svg();
  }
};

}  // namespace condflow::detail::reports
