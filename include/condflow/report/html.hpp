#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/plot/figure.hpp"
#include "condflow/report/text.hpp"

// The pieces of a web page that needs no other file. All text passes through `escaped`.
namespace condflow::detail::reports::html {

inline constexpr std::string_view style_sheet = R"(
:root { color-scheme: light; }
body { max-width: 60rem; margin: 0 auto; padding: 1.5rem; color: #1a1a1a; background: #fff;
       font: 16px/1.5 system-ui, Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
header { padding: 1rem 1.4rem; border-left: 8px solid #009e73; background: #edf8f4; }
header.doubtful { border-color: #e69f00; background: #fdf6e6; }
header.bad { border-color: #d55e00; background: #fcf0e8; }
h1 { margin: 0; font-size: 1.4rem; line-height: 1.35; }
h2 { margin: 2.2rem 0 0.4rem; font-size: 1.2rem; }
header h2 { margin-top: 1rem; font-size: 1.05rem; }
ul, ol { margin: 0.5rem 0; padding-left: 1.4rem; }
.warning { padding: 0.5rem 0.8rem; border: 2px solid #e69f00; background: #fff; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.9rem; border-bottom: 1px solid #ddd; text-align: right;
         white-space: nowrap; }
tr > :first-child { text-align: left; }
figure { margin: 1rem 0; overflow-x: auto; break-inside: avoid; }
figure > svg { display: block; margin: 0 auto; max-width: 100%; height: auto; }
.narrow { display: none; }
.panels { display: flex; flex-wrap: wrap; gap: 0 0.5rem; }
.panels figure { margin: 0.2rem 0; max-width: 100%; }
.panels figure > svg { max-width: 100%; }
h3 { margin: 1.4rem 0 0.2rem; font-size: 1rem; }
summary { margin: 0.6rem 0; cursor: pointer; color: #0072b2; }
pre { margin: 0.4rem 0; padding: 0.6rem; background: #f4f4f4; white-space: pre-wrap; }
footer { margin-top: 2.5rem; color: #555; font-size: 0.9rem; }
@media screen and (max-width: 40rem) {
  body { padding: 0.8rem; }
  header { padding: 0.8rem; }
  th, td { padding: 0.25rem 0.3rem; font-size: 0.8rem; white-space: normal; }
  .wide { display: none; }
  .narrow { display: block; }
  .folds, .folds tbody { display: block; }
  .folds tr { display: grid; grid-template-columns: repeat(6, 1fr); border-bottom: 1px solid #ddd; }
  .folds th, .folds td { border: 0; padding: 0.1rem 0.3rem; }
  .folds th { font-weight: 400; overflow-wrap: normal; }
  .folds tr > :first-child { grid-column: 1 / -1; font-weight: 600; }
}
)";

inline std::string element(const std::string& tag, const std::string& markup,
                           const std::string& kind = "") {
  return "<" + tag + (kind.empty() ? "" : attribute("class", kind)) + ">" + markup + "</" + tag +
         ">\n";
}

inline std::string text(const std::string& tag, std::string_view words,
                        const std::string& kind = "") {
  return element(tag, escaped(words), kind);
}

inline std::string list(const std::string& tag, const Names& items) {
  std::string markup;
  for (const std::string& item : items) markup += text("li", item);
  return items.empty() ? "" : element(tag, markup);
}

/// The first row is the header. On a phone, a row of many cells folds into several lines.
inline std::string table(const std::vector<Names>& rows) {
  std::string markup;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    std::string cells;
    for (const std::string& cell : rows[i]) cells += text(i == 0 ? "th" : "td", cell);
    markup += element("tr", cells);
  }
  constexpr std::size_t most_abreast = 5;
  return element(
      "div",
      element("table", markup, !rows.empty() && rows.front().size() > most_abreast ? "folds" : ""),
      "scroll");
}

inline std::string figure(const plot::Figure& picture) { return element("figure", picture.svg()); }

/// Small figures, as many abreast as the screen has room for.
inline std::string panels(const std::vector<plot::Figure>& pictures) {
  std::string markup;
  for (const plot::Figure& picture : pictures) markup += figure(picture);
  return element("div", markup, "panels");
}

/// Shown on a click.
inline std::string folded(std::string_view label, const std::string& markup) {
  return element("details", text("summary", label) + markup);
}

/// Keeps the line breaks.
inline std::string listing(std::string_view lines) {
  std::string markup;
  for (std::size_t end = 0; !lines.empty(); lines.remove_prefix(std::min(end + 1, lines.size()))) {
    end = std::min(lines.find('\n'), lines.size());
    markup += escaped(lines.substr(0, end)) + "\n";
  }
  return element("pre", markup);
}

inline std::string section(std::string_view heading, std::string_view explanation,
                           const std::string& markup) {
  return element("section", text("h2", heading) + text("p", explanation) + markup);
}

inline std::string page(std::string_view title, const std::string& body) {
  const std::string head = R"(<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
)" + text("title", title) + element("style", std::string(style_sheet));
  return "<!DOCTYPE html>\n<html lang=\"en\">\n" + element("head", head) + element("body", body) +
         "</html>\n";
}

}  // namespace condflow::detail::reports::html
