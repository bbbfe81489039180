// Whatever a simulator writes must give rows of the right width, and a reason for any that lack.

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <vector>

#include "infer/reply.hpp"

namespace {

using condflow::cli::Reply;
using condflow::cli::ReplyReader;
using condflow::cli::Wanted;

void require(bool condition) {
  if (!condition) std::abort();
}

void check(const std::string& output, const Wanted& wanted, std::size_t runs) {
  const Reply whole = ReplyReader(wanted).whole(output, runs);
  const std::size_t values = wanted.names.size() * wanted.steps;
  require(whole.runs == runs || (whole.runs == 0 && !whole.failure.empty()));
  require(whole.values.size() == whole.runs * values);
  for (const std::size_t run : whole.broken) require(run < whole.runs && !whole.failure.empty());
  const Reply saved = ReplyReader(wanted).until_crash(output, runs);
  require(saved.runs <= runs && saved.values.size() == saved.runs * values && saved.broken.empty());
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string output(data, data + size);
  check(output, {{"y"}}, 1);
  check(output, {{"a", "b"}}, 2);
  check(output, {{"y1", "y2", "y3"}, false}, 3);
  check(output, {{"a", "b"}, true, {{"a", "x"}, {}}, 2}, 2);
  return 0;
}
