#pragma once

#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/model/model.hpp"

// The sentences by which a fit tells what it found in the table.

namespace condflow::detail {

inline std::string discrete_note(const Discrete& discrete, const std::vector<std::string>& names) {
  constexpr Index most_listed = 8;
  std::string values;
  for (Index k = 0; k < discrete.levels(); ++k) {
    if (k >= most_listed && k + 1 < discrete.levels()) continue;
    values += k == 0 ? "" : k > most_listed ? ", ..., " : ", ";
    values += discrete.words.empty() ? sentence(at(discrete.values, k)) : at(discrete.words, k);
  }
  return sentence("parameter '", at(names, discrete.column), "' is discrete: its draws are ",
                  values,
                  discrete.words.empty() ? "; if that is a grid, declare it continuous" : "");
}

inline std::string total_in_words(const Total& total, const std::vector<std::string>& names) {
  std::string text;
  for (std::size_t k = 0; k < total.columns.size(); ++k) {
    const double weight = total.weights[k];
    text += weight < 0 ? (k > 0 ? " - " : "-") : (k > 0 ? " + " : "");
    if (std::abs(weight) != 1) text += sentence(std::abs(weight), " ");
    text += at(names, total.columns[k]);
  }
  return sentence(text, total.exact ? " = " : " <= ", total.value + 0.0);
}

inline std::string relations_in_words(const Relations& relations,
                                      const std::vector<std::string>& names) {
  std::string text;
  for (const Order& order : relations.orders) {
    text += sentence(text.empty() ? "" : ", ", at(names, order.lesser),
                     order.strict ? " < " : " <= ", at(names, order.greater));
  }
  for (const Total& total : relations.totals) {
    text += sentence(text.empty() ? "" : ", ", total_in_words(total, names));
  }
  return text;
}

inline std::string digest_in_words(const Digest& digest) {
  switch (digest.kind) {
    case Digest::Kind::columns:
      return sentence("the ", digest.size(), " most telling columns");
    case Digest::Kind::components:
      return sentence(digest.loadings.cols(), " principal components");
    case Digest::Kind::waves:
      return sentence("a fit of ", digest.parts, digest.parts > 1 ? " waves" : " wave");
    case Digest::Kind::peaks:
      return sentence("a fit of ", digest.parts, digest.parts > 1 ? " peaks" : " peak");
    case Digest::Kind::series:
      return "autocorrelations and a spectrum";
    case Digest::Kind::trials:
    case Digest::Kind::blocks:
      break;
  }
  return sentence("moments and quantiles",
                  digest.parts > 1 ? sentence(" of ", digest.parts, " numbers a trial") : "");
}

inline std::vector<std::string> coding_notes(const Model& model) {
  const ModelInfo& info = model.info;
  const DataCoding& data = model.data_coding;
  std::vector<std::string> notes;
  for (const Discrete& discrete : model.parameter_coding.discrete) {
    notes.push_back(discrete_note(discrete, info.parameter_names));
  }
  if (const Relations& relations = model.parameter_coding.relations; !relations.empty()) {
    notes.push_back(sentence("every row has ", relations_in_words(relations, info.parameter_names),
                             ", and so will every draw"));
  }
  if (data.noise_free) {
    notes.push_back(sentence(
        "the data are noise-free, so the posterior's width is not that of a measurement",
        data.noise.empty() ? "" : "; the fit added a trace of noise, to allow for rounding",
        "; give your measurement noise with --noise (Options::noise)"));
  }
  if (data.gaps && !data.gaps->telling.empty()) {
    const std::vector<Index>& telling = data.gaps->telling;
    notes.push_back(
        sentence("the gaps in '", at(info.data_names, telling.front()), "'",
                 telling.size() > 1 ? sentence(" and ", telling.size() - 1, " more") : "",
                 " depend on the parameters, so a gap there in an observation counts as evidence"));
  }
  std::string digests;
  for (const Digest& digest : data.digests) {
    digests += (digests.empty() ? "" : ", with ") + digest_in_words(digest);
  }
  if (!digests.empty()) {
    notes.push_back(sentence("the ", info.data_names.size(), " data columns are compressed to ",
                             digests, ", which did best on held-out rows"));
  }
  return notes;
}

}  // namespace condflow::detail
