#include "tools/matrix/delimited/separator.hpp"

#include <algorithm>

#include "src/support/text.hpp"
#include "tools/matrix/delimited/numbers.hpp"

namespace awe::tools {
namespace {

// 1 234 between tabs may be one number or two.
bool has_spaces_between_thousands(const DelimitedLine& line) {
  if (line.text.find('\t') == std::string::npos) return false;
  Row row;
  row.split(line, '\t');
  return std::ranges::any_of(row.cells, [](const Cell& cell) {
    std::string marked(cell.text);
    std::ranges::replace(marked, ' ', '\'');
    return marked != cell.text && number_in(marked);
  });
}

// Whether the separator leaves nothing of the line to explain. A title such as "Table 1" has spaces too, so
// spaces must give numbers alone, and none with a comma.
bool splits_cleanly(const DelimitedLine& line, const Row& row, char separator,
                    const DelimitedOptions& options) {
  if (std::ranges::count_if(row.cells, [](const Cell& cell) { return !cell.text.empty(); }) < 2) return false;
  if (separator != ' ')
    return std::ranges::none_of(row.cells, [](const Cell& cell) {
      return !cell.is_quoted && !number_in(cell.text) && separator_within(cell.text);
    });
  return std::ranges::all_of(row.cells,
                             [&](const Cell& cell) {
                               return number_in(cell.text) && (cell.is_quoted || options.decimal_mark ||
                                                               cell.text.find(',') == std::string_view::npos);
                             }) &&
         !has_spaces_between_thousands(line);
}

}  // namespace

std::optional<char> declared_separator(const DelimitedLine& line) {
  std::string_view text = line.text;
  if (text.starts_with('"')) text.remove_prefix(1);
  if (text.size() < 5 || lower_case(text.substr(0, 4)) != "sep=") return std::nullopt;
  if (std::ranges::count(kSeparators, text[4], &Separator::mark) == 0)
    reject_line(line.number, "the separator \"{}\" is not read; save the file with commas",
                excerpt(text.substr(4, 1)));
  return text[4];
}

char likeliest_separator(std::span<const DelimitedLine> lines, const DelimitedOptions& options) {
  // The lines that split cleanly, and then those in which a number is set off at all.
  std::pair<int, int> best_score;
  char best = ' ';
  Row row;
  for (const Separator& separator : kSeparators) {
    std::pair<int, int> score;
    for (const DelimitedLine& line : lines) {
      // Beside decimal commas, commas separate only cells in quotes.
      if (separator.mark == ',' && options.decimal_mark == ',' && line.text.find('"') == std::string::npos)
        continue;
      row.split(line, separator.mark);
      if (row.with_empty_cells < 2 || !row.has_a_number()) continue;
      score.first += splits_cleanly(line, row, separator.mark, options) ? 1 : 0;
      ++score.second;
    }
    // A title can be one more line with a number and a space, so it breaks no tie between clean splits.
    if (score.first > 0) score.second = 0;
    if (score > best_score) std::tie(best_score, best) = std::pair(score, separator.mark);
  }
  return best;
}

std::optional<char> separator_within(std::string_view cell) {
  if (cell.find_first_not_of("0123456789.eE+-,;|\t ") != std::string_view::npos ||
      cell.find_first_of("0123456789") == std::string_view::npos)
    return std::nullopt;
  // A comma beside another separator is a decimal one.
  for (const char mark : {';', '\t', '|', ' ', ','}) {
    if (cell.find(mark) != std::string_view::npos) return mark;
  }
  return std::nullopt;
}

}  // namespace awe::tools
