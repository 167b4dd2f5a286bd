#include "latent_graduate.h"

#include <Eigen/Eigenvalues>

#include "smoother.h"

namespace graunt {
namespace {

/// This holds still whatever neither the data nor the penalties settle.
constexpr double kRidge = 1e-6;

/// The surface with its shorter side running fastest, which keeps the band narrow.
class Layout {
 public:
  explicit Layout(const Lattice& lattice)
      : lattice_(lattice), flipped_(lattice.years() < lattice.ages()) {}

  Vector in(const Vector& x) const { return turn(x, lattice_.ages()); }
  Vector out(const Vector& x) const { return turn(x, lattice_.years()); }

  Smoother factorised(const Vector& weights, const Penalties& penalties) const {
    const Index ages = lattice_.ages();
    const Index years = lattice_.years();
    Smoother smoother(weights.array() + kRidge, 2 * std::min(ages, years));
    const Index next_age = flipped_ ? years : 1;
    const Index next_year = flipped_ ? 1 : ages;
    for (Index year = 0; year < years; ++year) {
      smoother.penalise(2, penalties[0], lattice_.age_gaps, year * next_year, next_age);
    }
    for (Index age = 0; age < ages; ++age) {
      smoother.penalise(2, penalties[1], lattice_.year_gaps, age * next_age, next_year);
    }
    smoother.factorise();
    return smoother;
  }

 private:
  Vector turn(const Vector& x, Index rows) const {
    if (!flipped_) {
      return x;
    }
    const Matrix turned = MatrixView(x.data(), rows, x.size() / rows).transpose();
    return VectorView(turned.data(), x.size());
  }

  const Lattice& lattice_;
  bool flipped_;
};

Eigen::ArrayXd penalty_eigenvalues(const Vector& gaps) {
  Smoother penalty(Vector::Zero(gaps.size() + 1), 2);
  penalty.penalise(2, 1.0, gaps);
  const Eigen::ArrayXd values =
      Eigen::SelfAdjointEigenSolver<Matrix>(penalty.dense(), Eigen::EigenvaluesOnly)
          .eigenvalues();
  return (values > 1e-13 * values.maxCoeff()).select(values, 0.0);
}

/// The links of the cells with deaths less their mean, which is returned; zero elsewhere.
double centred_links(const Vector& deaths, const Vector& exposure, Vector& links) {
  const auto seen = deaths.array() > 0.0;
  links = seen.select((deaths.array() / exposure.array()).log(), 0.0);
  const double mean = deaths.dot(links) / deaths.sum();
  links = seen.select(links.array() - mean, 0.0);
  return mean;
}

/// The runs of points that finite gaps join, numbered from 0.
IntVector runs_of(const Vector& gaps) {
  IntVector run = IntVector::Zero(gaps.size() + 1);
  for (Index i = 0; i < gaps.size(); ++i) {
    run[i + 1] = run[i] + (std::isinf(gaps[i]) ? 1 : 0);
  }
  return run;
}

void blank_unlinked(const RoughSurface& surface, Vector& links) {
  const IntVector age = runs_of(surface.lattice.age_gaps);
  const IntVector year = runs_of(surface.lattice.year_gaps);
  Matrix deaths = Matrix::Zero(age.size(), year.size());
  const auto block = [&](Index c) -> double& {
    const Index ages = std::max<Index>(1, age.size());
    return deaths(age[c % ages], year[c / ages]);
  };
  for (Index c = 0; c < links.size(); ++c) {
    block(c) += surface.deaths[c];
  }
  for (Index c = 0; c < links.size(); ++c) {
    links[c] = block(c) > 0.0 ? links[c] : kMissing;
  }
}

}  // namespace

Penalties choose_penalties(const RoughSurface& surface, const Runtime& runtime) {
  const Layout layout(surface.lattice);
  const Vector weight = layout.in(surface.deaths);
  Vector links;
  centred_links(weight, layout.in(surface.exposure), links);
  const Eigen::ArrayXd by_age = penalty_eigenvalues(surface.lattice.age_gaps);
  const Eigen::ArrayXd by_year = penalty_eigenvalues(surface.lattice.year_gaps);
  const Index seen = (weight.array() > 0.0).count();
  const auto df =
      static_cast<double>(seen - (by_age == 0.0).count() * (by_year == 0.0).count());
  const double typical = weight.sum() / static_cast<double>(std::max<Index>(seen, 1));
  const auto cost = [&](const Penalties& powers) {
    runtime.poll();
    const Penalties penalties = typical * powers.exp();
    const Smoother smoother = layout.factorised(weight, penalties);
    Vector smooth = weight.cwiseProduct(links);
    smoother.solve(smooth);
    double total =
        smoother.log_determinant() +
        df * std::log(std::max(1e-300, weight.cwiseProduct(links).dot(links - smooth)));
    for (Index year = 0; year < by_year.size(); ++year) {
      const Eigen::ArrayXd values = penalties[0] * by_age + penalties[1] * by_year[year];
      total -= (values > 0.0).select(values.log(), 0.0).sum();
    }
    return total;
  };
  Penalties best = Penalties::Constant(1.0);
  double least = cost(best);
  for (const double stride : {2.8, 1.4, 0.7}) {
    for (Index axis = 0; axis < 2 && df > 0.0; ++axis) {
      for (const double move : {stride, -stride}) {
        const double from = best[axis];
        Penalties trial = best;
        while (std::abs(trial[axis] += move) < 12.0) {
          const double value = cost(trial);
          if (!(value < least - 1e-6)) {
            break;
          }
          least = value;
          best = trial;
        }
        if (best[axis] != from) {
          break;
        }
      }
    }
  }
  return typical * best.exp();
}

Vector graduate(const RoughSurface& surface, const Penalties& penalties,
                const Runtime& runtime) {
  const Layout layout(surface.lattice);
  const Vector deaths = layout.in(surface.deaths);
  const Vector exposure = layout.in(surface.exposure);
  Vector links;
  const double mean = centred_links(deaths, exposure, links);
  links.array() *= deaths.array();
  layout.factorised(deaths, penalties).solve(links);
  double change = deaths.sum() > 0.0 ? 1.0 : 0.0;
  for (int i = 0; i < 100 && change > 1e-3; ++i) {
    runtime.poll();
    const Vector expected = exposure.array() * (links.array() + mean).min(300.0).exp();
    Vector next = expected.cwiseProduct(links) + deaths - expected;
    layout.factorised(expected, penalties).solve(next);
    change = (next - links).cwiseAbs().maxCoeff();
    links += (next - links) / std::max(1.0, change / 2.0);
  }
  links = layout.out(links).array() + mean;
  blank_unlinked(surface, links);
  return links;
}

}  // namespace graunt
