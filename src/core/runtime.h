#ifndef GRAUNT_CORE_RUNTIME_H
#define GRAUNT_CORE_RUNTIME_H

#include <algorithm>
#include <cstddef>
#include <exception>
#include <functional>

namespace graunt {

using Index = std::ptrdiff_t;

/// What the host lends to a long computation.
struct Runtime {
  int threads = 1;
  /// Called on the main thread between batches of work. It throws to stop the work.
  std::function<void()> poll = [] {};
  /// Called just before it, with the share of the work that is done.
  std::function<void(double)> report = [](double) {};

  /// The runtime of a stage that spans the given shares of this one's work.
  Runtime stage(double from, double to) const {
    return {threads, poll, [whole = report, from, to](double done) {
              whole(from + (to - from) * done);
            }};
  }
};

/// The threaded part of `parallel_for()`, which no exception may leave.
template <typename Body>
void run_on_threads(Index first, Index last, [[maybe_unused]] int threads,
                    const Body& body) {
  std::exception_ptr failure;
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(dynamic, (last - first) / 64 + 1)
#endif
  for (Index i = first; i < last; ++i) {
    try {
      body(i);
    } catch (...) {
#ifdef _OPENMP
#pragma omp critical(graunt_failure)
#endif
      failure = std::current_exception();
    }
  }
  if (failure) {
    std::rethrow_exception(failure);
  }
}

/// Calls `body(i)` for each i in [0, count), polling after every `batch` calls.
///
/// A call must write only to its own outputs, which makes the result the same on any
/// number of threads. An exception from a call is thrown again on the main thread.
template <typename Body>
void parallel_for(Index count, Index batch, const Runtime& runtime, const Body& body) {
  for (Index first = 0; first < count; first += batch) {
    const Index last = std::min(count, first + batch);
    const auto threads = static_cast<int>(std::min<Index>(runtime.threads, last - first));
    if (threads > 1) {
      run_on_threads(first, last, threads, body);
    } else {
      for (Index i = first; i < last; ++i) {
        body(i);
      }
    }
    runtime.report(static_cast<double>(last) / static_cast<double>(count));
    runtime.poll();
  }
}

}  // namespace graunt

#endif
