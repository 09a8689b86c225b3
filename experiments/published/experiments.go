package published

// Experiment is one of a publication's numerical experiments, and whether it is run here.
type Experiment struct {
	Name   string `json:"name"`
	Status string `json:"status"`         // "done", or "lacks data"
	Note   string `json:"note,omitempty"` // what is lacking, or what stands in for it
}

func done(name, note string) Experiment { return Experiment{name, "done", note} }

func lacking(name, note string) Experiment { return Experiment{name, "lacks data", note} }

const onStandIns = "on stand-ins for data that are only in figures"

// experimentsOf goes by the name of a study.
var experimentsOf = map[string][]Experiment{
	"you": {
		done("Section III: Theorems 2 to 4, and many traders", ""),
		lacking("Section IV.A: Tables I and II, and Figure 4", "NYISO's hours of 2018; given them, dartlab calibrate runs the regressions"),
		lacking("Section IV.B: Figure 5", "NYISO's loads of 2001 and 2002; given them, dartlab calibrate --split makes the comparison"),
	},
	"kohansal":        {done("Section III: scenarios 1 to 3", "")},
	"kim-single-bus":  {done("Chapter 3: Table 3.1 and the theorems", "")},
	"kim-networks":    {done("Tables 5.10 to 5.12", "")},
	"kim-capacity":    {done("Tables 5.13 to 5.16, which Table 5.20 sums up", "")},
	"kim-monte-carlo": {done("Section 5.3: Tables 5.17 to 5.19, which Table 5.21 sums up", "on other draws")},
	"kim-iso-ne": {
		done("Table 6.5, in all and by zone", ""),
		lacking("Table 6.6", "the limit of the line from VT to NH"),
	},
	"kim-iso-ne-monte-carlo": {done("Tables 6.7 and 6.8", "on other draws"), done("Table 6.9", "with --full, on other draws")},
	"guo-gas": {
		done("Tables 1.6 and 1.7: one day", ""),
		lacking("Tables 1.8 and 1.9", "each day's prices and flows"),
		lacking("Section 1.4.3: Table 1.10", "the same, and demand by class; given them, a gas study's sweep runs his grid"),
	},
	"guo-two-nodes": {
		done("Tables 2.5 to 2.7: cases 1 to 7", ""), done("Table 2.8, which Table 2.9 scales to a quarter", ""),
		done("Case 8: the equilibria of Figures 2.7 and 2.8", ""),
	},
	"guo-sweeps": {done("Figures 2.5 and 2.6", "")},
	"guo-three-nodes": {
		done("Table 3.5 and Figures 3.7 and 3.8: cases 1 to 5", ""), done("Tables 3.6 and 3.7, and Figures 3.9 to 3.11", "at some of their points"),
		done("Section 3.4.3.2: slow ramps", ""),
	},
	"mehdipourpicha": {
		done("Section 3.3: five buses", ""), done("Section 3.4: cases 1 and 2", onStandIns), done("Section 3.4: cases 3 to 9", "with --full, "+onStandIns),
		done("Sections 4.4.2 and 4.4.3: 14 buses", "with stand-ins for the limit on virtual bids and the scenarios"), done("Section 4.4.4: 39 buses", onStandIns),
		lacking("Section 5.2: Figures 5.2 to 5.4", "the offers and bids, which are only in Figure 5.1"),
		done("Section 5.5: Tables 5.2 and 5.3", "on data recovered from those tables"), done("Section 5.6: four cases, with and without virtual bids", onStandIns),
	},
}
