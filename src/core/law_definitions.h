#ifndef GRAUNT_CORE_LAW_DEFINITIONS_H
#define GRAUNT_CORE_LAW_DEFINITIONS_H

#include <string>

#include "law_curve.h"

namespace graunt {

/// The scale on which a parameter is searched. R knows these by their order.
enum class Scale { kPlain, kLog, kLogComplement };

/// The part of life that a parameter describes. R knows these by their order.
enum class Part {
  kMain,
  kChildhood,  ///< held at `absent` when the data have no children
  kHump        ///< has many optima, so the search starts again over its range
};

struct LawParameter {
  const char* name;
  Scale scale;
  double lower;
  double upper;
  /// Two starting values, which also span the range of any further starts.
  double start;
  double other_start;
  Part part = Part::kMain;
  double absent = 0.0;
};

struct Law {
  const char* name;
  const char* formula;
  std::vector<LawParameter> parameters;
  int restarts;
  CurveMaker make;
  /// Turns a point of the unit cube, of 6 dimensions, into a start. It is needed only
  /// where the parameters must be chosen to suit each other.
  Vector (*restart)(const Vector&) = nullptr;
};

/// The built-in laws. To add one, write its two functions and its entry in the source.
const std::vector<Law>& laws();

}  // namespace graunt

#endif
