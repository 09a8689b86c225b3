package matlab

import "strings"

// indexFunctions lists what MATPOWER's column-naming functions return, in the order of their
// outputs, which is not always that of the columns.
var indexFunctions = map[string]struct {
	names  string
	values []float64
}{
	"idx_bus": {
		"PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
		[]float64{1, 2, 3, 4, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17},
	},
	"idx_brch": {
		"F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST " +
			"ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
		[]float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 14, 15, 16, 17, 18, 19, 12, 13, 20, 21},
	},
	"idx_gen": {
		"GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN " +
			"PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
		[]float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 22, 23, 24, 25, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21},
	},
	"idx_cost": {
		"PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST",
		[]float64{1, 2, 1, 2, 3, 4, 5},
	},
}

// assignConstants runs [A, B, …] = idx_bus. As in MATLAB, a name gets the value of its position.
func (in *interpreter) assignConstants() {
	line := in.token.line
	names := in.nameList()
	in.expect("=")
	function := in.name()
	outputs, known := indexFunctions[function]
	if !known || in.variables[function] != nil {
		in.failAt(line, "only idx_bus, idx_brch, idx_gen and idx_cost can be assigned to a list of names; %s", plainDataAdvice)
	}
	if len(names) > len(outputs.values) {
		in.failAt(line, "%s returns %d values, not %d", function, len(outputs.values), len(names))
	}
	in.acceptEmptyCall()
	in.setConstants(names, outputs.values, line)
}

func (in *interpreter) defineConstants() {
	line := in.advance().line
	in.acceptEmptyCall()
	for _, outputs := range indexFunctions {
		in.setConstants(strings.Fields(outputs.names), outputs.values, line)
	}
}

func (in *interpreter) acceptEmptyCall() {
	if in.accept("(") {
		in.expect(")")
	}
}

func (in *interpreter) setConstants(names []string, values []float64, line int) {
	in.spend(float64(len(names)))
	for i, name := range names {
		if name != "~" {
			in.set(in.variables, name, in.ownCopy(scalar(values[i]), line))
		}
	}
}
