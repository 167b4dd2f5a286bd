#include "codes.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace graunt {

int Dictionary::insert(Slot& slot, uint64_t key) {
  slot = {key, ++count_};
  if (4 * static_cast<size_t>(count_) > slots_.size()) {
    std::vector<Slot> old(size_t{1} << ++bits_);
    old.swap(slots_);
    for (const Slot& kept : old) {
      if (kept.number > 0) {
        find(kept.key) = kept;
      }
    }
  }
  return count_;
}

void RowRanks::add(const int* codes, const std::vector<int>& ranks) {
  const uint64_t size = ranks.empty() ? 1 : *std::max_element(ranks.begin(), ranks.end());
  if (range_ > 1 && range_ * size > 8 * key_.size()) {
    close_gaps();
  }
  for (size_t i = 0; i < key_.size(); ++i) {
    const auto code = static_cast<size_t>(static_cast<int64_t>(codes[i]) - 1);
    if (code >= ranks.size() || ranks[code] < 1) {
      throw std::out_of_range("A code has no rank.");
    }
    key_[i] = key_[i] * size + static_cast<uint64_t>(ranks[code] - 1);
  }
  range_ *= size;
}

void RowRanks::close_gaps() {
  if (range_ <= 8 * key_.size()) {
    std::vector<uint32_t> below(range_ + 1);
    for (const uint64_t key : key_) {
      below[key + 1] = 1;
    }
    std::partial_sum(below.begin(), below.end(), below.begin());
    for (uint64_t& key : key_) {
      key = below[key];
    }
    range_ = below.back();
    return;
  }
  std::vector<uint64_t> distinct = key_;
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  for (uint64_t& key : key_) {
    key = std::lower_bound(distinct.begin(), distinct.end(), key) - distinct.begin();
  }
  range_ = distinct.size();
}

void RowRanks::write(int* ranks) {
  close_gaps();
  std::transform(key_.begin(), key_.end(), ranks,
                 [](uint64_t key) { return static_cast<int>(key) + 1; });
}

}  // namespace graunt
