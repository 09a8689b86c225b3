// Clp and HiGHS on the model in shift factors, called from C++ so that no interpreter is timed.
// Columns are each hour's blocks. Rows are each hour's balance, the ramps, and then lines as they are added.
#include <ClpSimplex.hpp>
#include <chrono>
#include <cmath>
#include <memory>
#include <vector>

#include "interfaces/highs_c_api.h"

namespace {

using Floats = std::vector<double>;

class Solver {
 public:
  virtual ~Solver() = default;
  virtual void addRow(const std::vector<int>& columns, const Floats& values, double lo, double hi) = 0;
  virtual void setCosts(const Floats& costs) = 0;
  virtual void setRowBounds(int row, double lo, double hi) = 0;
  virtual bool solve(bool hasNewRows) = 0;
  virtual void read(Floats& x, Floats& duals) = 0;
};

class Clp : public Solver {
 public:
  // Untuned, it is called as its C interface does: each solve sets up its work areas and factors anew.
  Clp(const Floats& upper, bool isPrimal, bool isTuned) : isPrimal(isPrimal), options(isTuned ? keepFactorization : 0) {
    Floats zeros(upper.size());
    std::vector<CoinBigIndex> starts(upper.size() + 1);
    model.setLogLevel(0);
    model.loadProblem(upper.size(), 0, starts.data(), nullptr, nullptr, zeros.data(), upper.data(), zeros.data(), nullptr, nullptr);
    if (!isTuned) return;
    model.scaling(0);
    model.setSpecialOptions(model.specialOptions() | noMatrixChecks);
  }
  void addRow(const std::vector<int>& columns, const Floats& values, double lo, double hi) override {
    model.addRow(columns.size(), columns.data(), values.data(), lo, hi);
    model.setWhatsChanged(0);
  }
  void setCosts(const Floats& costs) override {
    for (size_t j = 0; j < costs.size(); j++) model.setObjectiveCoefficient(j, costs[j]);
  }
  void setRowBounds(int row, double lo, double hi) override { model.setRowBounds(row, lo, hi); }
  bool solve(bool hasNewRows) override {
    isPrimal && !hasNewRows ? model.primal(0, options) : model.dual(0, options);
    return model.isProvenOptimal();
  }
  void read(Floats& x, Floats& duals) override {
    x.assign(model.getColSolution(), model.getColSolution() + model.getNumCols());
    duals.assign(model.getRowPrice(), model.getRowPrice() + model.getNumRows());
  }

 private:
  // Keep the work areas, use the old factorization, and skip what set-up can be skipped.
  static constexpr int keepFactorization = 1 | 2 | 4, noMatrixChecks = 128;
  ClpSimplex model;
  bool isPrimal;
  int options;
};

class Highs : public Solver {
 public:
  Highs(const Floats& upper, bool isPrimal) : model(Highs_create()) {
    Floats zeros(upper.size());
    Highs_setBoolOptionValue(model, "output_flag", 0);
    Highs_setIntOptionValue(model, "threads", 1);
    Highs_setStringOptionValue(model, "presolve", "off");
    Highs_setIntOptionValue(model, "simplex_scale_strategy", 0);
    Highs_setIntOptionValue(model, "simplex_strategy", isPrimal ? 4 : 1);
    Highs_addVars(model, upper.size(), zeros.data(), upper.data());
  }
  ~Highs() override { Highs_destroy(model); }
  void addRow(const std::vector<int>& columns, const Floats& values, double lo, double hi) override {
    Highs_addRow(model, lo, hi, columns.size(), columns.data(), values.data());
  }
  void setCosts(const Floats& costs) override { Highs_changeColsCostByRange(model, 0, costs.size() - 1, costs.data()); }
  void setRowBounds(int row, double lo, double hi) override { rows.push_back(row), lower.push_back(lo), upper.push_back(hi); }
  bool solve(bool) override {
    if (!rows.empty()) Highs_changeRowsBoundsBySet(model, rows.size(), rows.data(), lower.data(), upper.data());
    rows.clear(), lower.clear(), upper.clear();
    Highs_run(model);
    return Highs_getModelStatus(model) == kHighsModelStatusOptimal;
  }
  void read(Floats& x, Floats& duals) override {
    x.resize(Highs_getNumCol(model)), duals.resize(Highs_getNumRow(model));
    Highs_getSolution(model, x.data(), nullptr, nullptr, duals.data());
  }

 private:
  void* model;
  std::vector<int> rows;  // whose bounds change in one call
  Floats lower, upper;
};

// Market mirrors the structure of that name in shift_factors.py. Buses are in the factor's order, with the reference last.
struct Market {
  int periods, buses, lines, blocks, units, entries;
  const int *starts, *ends, *blockBuses, *blockUnits, *entryRows, *entryColumns;
  const double *susceptances, *limits, *blockMW, *ramps, *entryValues, *inversePivots;
};

// Kind follows SOLVERS in shift_factors.py.
enum Kind { tunedClp, untunedClp, highs };

struct LineRow {
  int period, line;
  bool hasBound;
};

class Peer {
 public:
  Peer(const Market& market, Kind kind, bool isPrimal) : m(market), hasRow(m.periods * m.lines), base(m.periods * m.buses) {
    Floats upper;
    for (int t = 0; t < m.periods; t++) upper.insert(upper.end(), m.blockMW, m.blockMW + m.blocks);
    solver.reset(kind == highs ? static_cast<Solver*>(new Highs(upper, isPrimal)) : new Clp(upper, isPrimal, kind == tunedClp));
    costs = upper;
    for (int t = 0; t < m.periods; t++) {
      std::vector<int> columns;
      for (int j = 0; j < m.blocks; j++) columns.push_back(t * m.blocks + j);
      solver->addRow(columns, Floats(m.blocks, 1), 0, 0), firstLineRow++;
    }
    for (int t = 1; t < m.periods; t++) {
      for (int j = 0; j < m.blocks;) {
        const int unit = m.blockUnits[j];
        std::vector<int> columns;
        Floats values;
        for (; j < m.blocks && m.blockUnits[j] == unit; j++) {
          columns.insert(columns.end(), {(t - 1) * m.blocks + j, t * m.blocks + j});
          values.insert(values.end(), {-1, 1});
        }
        solver->addRow(columns, values, -m.ramps[unit], m.ramps[unit]), firstLineRow++;
      }
    }
  }

  void addLine(int period, int line) {
    Floats factors(m.buses), values;
    std::vector<int> columns;
    factors[m.starts[line]] += m.susceptances[line], factors[m.ends[line]] -= m.susceptances[line];
    toAngles(factors.data());
    for (int j = 0; j < m.blocks; j++) {
      if (std::abs(factors[m.blockBuses[j]]) > leastFactor) columns.push_back(period * m.blocks + j), values.push_back(factors[m.blockBuses[j]]);
    }
    const double flow = flowOf(&base[period * m.buses], line);
    solver->addRow(columns, values, -m.limits[line] - flow, m.limits[line] - flow);
    rows.push_back({period, line, false}), hasRow[period * m.lines + line] = true;
  }

  // Returns the seconds from bids to prices. If it has been handed its rows, it checks no flows, and only the solve counts.
  double clear(const double* blockPrices, const double* netLoads, bool isHanded, double* cost, double* prices) {
    auto start = now();
    setData(blockPrices, netLoads);
    if (isHanded) start = now();
    bool isOptimal = solver->solve(false);
    const auto solved = now();
    for (solver->read(x, duals); isOptimal && !isHanded && addViolatedLines(netLoads); solver->read(x, duals)) isOptimal = solver->solve(true);
    writePrices(prices);
    const std::chrono::duration<double> seconds = (isHanded ? solved : now()) - start;
    *cost = isOptimal ? 0 : NAN;
    for (size_t j = 0; j < x.size(); j++) *cost += costs[j] * x[j];
    return seconds.count();
  }

  const Market m;
  std::vector<LineRow> rows;

 private:
  static constexpr double leastFactor = 1e-11, flowTolerance = 1e-6;
  static std::chrono::steady_clock::time_point now() { return std::chrono::steady_clock::now(); }

  double flowOf(const double* angles, int line) const { return m.susceptances[line] * (angles[m.starts[line]] - angles[m.ends[line]]); }

  // One solve with L·D·Lᵀ.
  void toAngles(double* v) const {
    for (int e = 0; e < m.entries; e++) v[m.entryRows[e]] -= m.entryValues[e] * v[m.entryColumns[e]];
    for (int b = 0; b < m.buses - 1; b++) v[b] *= m.inversePivots[b];
    for (int e = m.entries - 1; e >= 0; e--) v[m.entryColumns[e]] -= m.entryValues[e] * v[m.entryRows[e]];
    v[m.buses - 1] = 0;
  }

  void setData(const double* blockPrices, const double* netLoads) {
    for (int t = 0; t < m.periods; t++) {
      double total = 0, *angles = &base[t * m.buses];
      std::copy(blockPrices, blockPrices + m.blocks, &costs[t * m.blocks]);
      for (int b = 0; b < m.buses; b++) total += netLoads[t * m.buses + b], angles[b] = -netLoads[t * m.buses + b];
      toAngles(angles);
      solver->setRowBounds(t, total, total);
    }
    solver->setCosts(costs);
    for (size_t r = 0; r < rows.size(); r++) {
      const double flow = flowOf(&base[rows[r].period * m.buses], rows[r].line), limit = m.limits[rows[r].line];
      solver->setRowBounds(firstLineRow + r, -limit - flow, limit - flow);
    }
  }

  bool addViolatedLines(const double* netLoads) {
    const size_t before = rows.size();
    angles.resize(m.buses);
    for (int t = 0; t < m.periods; t++) {
      for (int b = 0; b < m.buses; b++) angles[b] = -netLoads[t * m.buses + b];
      for (int j = 0; j < m.blocks; j++) angles[m.blockBuses[j]] += x[t * m.blocks + j];
      toAngles(angles.data());
      for (int l = 0; l < m.lines; l++) {
        if (std::abs(flowOf(angles.data(), l)) > m.limits[l] + flowTolerance && !hasRow[t * m.lines + l]) addLine(t, l);
      }
    }
    return rows.size() > before;
  }

  void writePrices(double* prices) {
    std::fill(prices, prices + m.periods * m.buses, 0);
    for (size_t r = 0; r < rows.size(); r++) {
      const double dual = duals[firstLineRow + r], weight = dual * m.susceptances[rows[r].line];
      prices[rows[r].period * m.buses + m.starts[rows[r].line]] += weight;
      prices[rows[r].period * m.buses + m.ends[rows[r].line]] -= weight;
      rows[r].hasBound = rows[r].hasBound || dual != 0;
    }
    for (int t = 0; t < m.periods; t++) {
      toAngles(prices + t * m.buses);
      for (int b = 0; b < m.buses; b++) prices[t * m.buses + b] += duals[t];
    }
  }

  std::unique_ptr<Solver> solver;
  std::vector<bool> hasRow;  // by period and line
  Floats base;               // by period and bus: the angles that the loads alone give
  Floats costs, x, duals, angles;
  int firstLineRow = 0;
};

}  // namespace

extern "C" {

void* peer_new(const void* market, int kind, int isPrimal) { return new Peer(*static_cast<const Market*>(market), Kind(kind), isPrimal); }

void peer_delete(void* peer) { delete static_cast<Peer*>(peer); }

double peer_clear(void* peer, const double* blockPrices, const double* netLoads, int isHanded, double* cost, double* prices) {
  return static_cast<Peer*>(peer)->clear(blockPrices, netLoads, isHanded, cost, prices);
}

// Returns the seconds that some moves take, one after another. Their prices and loads follow each other.
double peer_pass(void* peer, int moves, const double* blockPrices, const double* netLoads, int isHanded) {
  Peer& own = *static_cast<Peer*>(peer);
  Floats prices(own.m.periods * own.m.buses);
  double seconds = 0, cost;
  for (int i = 0; i < moves; i++) {
    seconds += own.clear(blockPrices + i * own.m.blocks, netLoads + i * prices.size(), isHanded, &cost, prices.data());
    if (std::isnan(cost)) return INFINITY;
  }
  return seconds;
}

// Gives a new peer the lines that have ever had a price in another.
void peer_hand_rows(void* peer, const void* other) {
  for (const LineRow& row : static_cast<const Peer*>(other)->rows) {
    if (row.hasBound) static_cast<Peer*>(peer)->addLine(row.period, row.line);
  }
}
}
