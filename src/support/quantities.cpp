#include "tdsim/support/quantities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <numeric>

#include "tdsim/support/bits.hpp"

namespace tdsim {
namespace {

constexpr std::string_view prefixes = "kmgt";
constexpr Uint128 too_large = Uint128{1} << 63;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

std::string trimmed_lower_case(std::string_view text) {
  const size_t first = text.find_first_not_of(" \t");
  if (first == std::string_view::npos) return {};
  std::string result(text.substr(first, text.find_last_not_of(" \t") - first + 1));
  for (char& letter : result) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return result;
}

bool take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

/// Appends the leading digits of the text to a number, and returns how many there were.
int take_digits(std::string_view& text, Uint128& number) {
  int count = 0;
  while (!text.empty() && is_digit(text.front()) && number < too_large) {
    number = number * 10 + static_cast<unsigned>(text.front() - '0');
    ++count;
    text.remove_prefix(text.size() > 2 && text[1] == '_' && is_digit(text[2]) ? 2 : 1);
  }
  return count;
}

/// Takes a number and its prefix, which stands for a power of `thousand`. The arithmetic is exact.
std::optional<uint64_t> take_quantity(std::string_view& text, unsigned thousand) {
  Uint128 number = 0;
  if (take_digits(text, number) == 0) return std::nullopt;
  int exponent = take(text, ".") ? -take_digits(text, number) : 0;
  if (take(text, "e")) {
    take(text, "+");
    Uint128 written = 0;
    if (take_digits(text, written) == 0 || written > 18) return std::nullopt;
    exponent += static_cast<int>(written);
  }
  take(text, " ");
  if (const size_t power = text.empty() ? std::string_view::npos : prefixes.find(text.front());
      power != std::string_view::npos) {
    for (size_t step = 0; step <= power; ++step) number *= thousand;
    text.remove_prefix(1);
  }
  for (; exponent > 0 && number < too_large; --exponent) number *= 10;
  for (; exponent < 0 && number % 10 == 0; ++exponent) number /= 10;
  if (exponent != 0 || number >= too_large) return std::nullopt;
  return static_cast<uint64_t>(number);
}

size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t column = 1; column < row.size(); ++column) {
      const size_t replaced = diagonal + (letter == to[column - 1] ? 0 : 1);
      diagonal = row[column];
      row[column] = std::min({replaced, row[column] + 1, row[column - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::optional<uint64_t> parse_count(std::string_view text) {
  const std::string plain = trimmed_lower_case(text);
  std::string_view rest = plain;
  const auto count = take_quantity(rest, 1000);
  return rest.empty() ? count : std::nullopt;
}

std::optional<uint64_t> parse_size(std::string_view text) {
  const std::string plain = trimmed_lower_case(text);
  std::string_view rest = plain;
  const auto size = take_quantity(rest, 1024);
  const bool prefixed = plain.find_first_of(prefixes) != std::string::npos;
  return rest.empty() || rest == "b" || (prefixed && rest == "ib") ? size : std::nullopt;
}

std::string format_size(uint64_t bytes) {
  std::string_view unit;
  for (const std::string_view larger : {"KiB", "MiB", "GiB", "TiB"}) {
    if (bytes == 0 || bytes % 1024 != 0) break;
    bytes /= 1024;
    unit = larger;
  }
  return fmt::format("{}{}", bytes, unit);
}

std::string format_grouped(uint64_t count) {
  return count < 1000 ? std::to_string(count) : fmt::format("{},{:03}", format_grouped(count / 1000), count % 1000);
}

std::optional<std::string> nearest_word(std::string_view word, const std::vector<std::string>& candidates) {
  std::optional<std::string> nearest;
  size_t least = word.size() / 3 + 2;
  for (const std::string& candidate : candidates) {
    if (const size_t distance = edit_distance(trimmed_lower_case(word), candidate); distance < least) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

}  // namespace tdsim
