#include "combine_cover.h"

namespace graunt {

Cover cover_rows(const std::vector<Labels>& variables, Index rows) {
  Cover cover;
  cover.start.reserve(rows + 1);
  cover.start.push_back(0);
  std::vector<int> cells;
  std::vector<int> finer;
  for (Index row = 0; row < rows; ++row) {
    cells.assign(1, 0);
    for (auto variable = variables.rbegin(); variable != variables.rend(); ++variable) {
      const Lists& sets = variable->sets;
      const int set = variable->set_of_row[row];
      finer.clear();
      for (const int cell : cells) {
        for (int k = sets.start[set]; k < sets.start[set + 1]; ++k) {
          finer.push_back(cell * static_cast<int>(variable->levels) + sets.item[k]);
        }
      }
      cells.swap(finer);
    }
    cover.cell.insert(cover.cell.end(), cells.begin(), cells.end());
    cover.start.push_back(static_cast<int>(cover.cell.size()));
  }
  return cover;
}

}  // namespace graunt
