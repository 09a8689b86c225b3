package market

import "dartlab/internal/words"

// result is the part of result.json that the page draws. docs/results.md says what the keys mean.
type result struct {
	Title, Status, Stop string
	Seed                uint64
	Rounds, Periods     int

	Notes, Warnings []string
	MarketPower     *marketPower `json:"market_power"`
	Certificate     *words.Certificate
	Welfare         welfare
	Agents          map[string]agent
	DayAhead        dispatch `json:"day_ahead"`
	RealTime        dispatch `json:"real_time"`

	Play        *play
	Search      *search
	Bidding     *bidding
	Sensitivity *sensitivity
	Monitor     *monitor
	Design      *design
	Redispatch  *redispatch
	Operations  operations
}

// hourly holds a list over periods for each name.
type hourly map[string][]float64

// profile holds decisions by agent, then by decision.
type profile map[string]map[string]float64

type welfare struct{ Consumers, Producers, Traders, Operator, Total float64 }

type profitParts struct{ Generation, Load, Virtual, FTR, Forward float64 }

type agent struct {
	Profit         float64
	ProfitByPart   profitParts `json:"profit_by_part"`
	Regret         *float64
	RegretBound    *float64 `json:"regret_bound"`
	Conjecture     string
	Decisions      map[string]float64
	Virtual        hourly
	UpToCongestion hourly `json:"up_to_congestion"`
	Forward        []contract
}

type dispatch struct {
	Cost           float64
	CongestionRent float64 `json:"congestion_rent"`

	Price, Flow, Unserved, Spilled, Commitment, Stored hourly

	ShadowPrice hourly `json:"shadow_price"`
	LinkFlow    hourly `json:"link_flow"`

	Losses          []float64
	LossSurplus     float64            `json:"loss_surplus"`
	LossPrice       hourly             `json:"loss_price"`
	BindingOutages  []bindingOutage    `json:"binding_outages"`
	ReservePrice    hourly             `json:"reserve_price"`
	ReserveShortage hourly             `json:"reserve_shortage"`
	ReservePayment  map[string]float64 `json:"reserve_payment"`
	IntervalPrice   hourly             `json:"interval_price"`
}

type play struct {
	Verdict           string
	Drifts            bool
	CycleLength       int `json:"cycle_length"`
	ClosingRounds     int `json:"closing_rounds"`
	Profit            float64
	CompetitiveProfit *float64 `json:"competitive_profit"`
	MonopolyProfit    *float64 `json:"monopoly_profit"`
	MonopolyStrength  string   `json:"monopoly_strength"`
	MonopolyBids      profile  `json:"monopoly_bids"`
	CollusionIndex    *float64 `json:"collusion_index"`
	Repeats           *repeats
	CollusionTest     *collusionTest `json:"collusion_test"`
}

type repeats struct {
	Runs     []struct{ Profit float64 }
	Verdicts map[string]int
	Bids     map[string]map[string]statistics
	Profit   statistics
	Nash     *struct {
		Bids   profile
		Profit float64
	}
}

type statistics struct {
	Mean, Min, Max float64
	StandardError  float64 `json:"standard_error"`
}

type search struct {
	Stop           string
	Starts, Sweeps int
	PriceRange     *[2]float64 `json:"price_range"`
	Equilibria     []struct {
		words.Certificate
		Decisions profile
		Starts    int
		Continuum *struct{ From, To profile }
	}
	Cycle *struct {
		Length int
		Ranges map[string]map[string][2]float64
	}
	Mixed *mixed
}

type mixed struct {
	words.Certificate
	Agents map[string]struct {
		Profit, Regret float64
		Support        []struct {
			Probability float64
			Decisions   map[string]float64
		}
	}
}

type sensitivity struct {
	Group       map[string]float64
	GroupSpread *struct {
		Spread, Slope float64
		SlopeDown     float64 `json:"slope_down"`
	} `json:"group_spread"`
	IsCurved bool `json:"curved"`
	busSensitivity
	Hour           int
	Bus, Bid, Unit string
	At             float64
	Breakpoints    []float64
	Rates          map[string]struct {
		DayAhead float64 `json:"day_ahead"`
		RealTime float64 `json:"real_time"`
	}
	Screen    map[string]busSensitivity
	Divergent []string
}

type busSensitivity struct {
	Spread, Slope float64
	SlopeDown     float64 `json:"slope_down"`
	Diverges      bool
}

type monitor struct {
	comparison      // with the other strategic bids held
	Replayed        *comparison
	Fees, Forfeited float64
	Agents          map[string]screen
}

// comparison is a result less a market without virtual trading.
type comparison struct {
	Settled              bool
	Failure              string
	WithoutVirtuals      welfare            `json:"without_virtuals"`
	WelfareChange        welfare            `json:"welfare_change"`
	WelfareChangeByBus   map[string]welfare `json:"welfare_change_by_bus"`
	Transfers            welfare
	ProductionCostChange float64 `json:"production_cost_change"`
	DemandValueChange    float64 `json:"demand_value_change"`
	DayAheadPriceChange  hourly  `json:"day_ahead_price_change"`
	RealTimePriceChange  hourly  `json:"real_time_price_change"`
}

type screen struct {
	VirtualProfit   float64 `json:"virtual_profit"`
	Forfeited, Loss float64
	Flagged         bool
	LossWithoutFTRs *float64 `json:"loss_without_ftrs"`
	Efficiency      string
	HourlyProfit    *float64 `json:"hourly_profit"`
	LosingHours     []int    `json:"losing_hours"`
	LosingBids      []struct {
		Place      string
		Hour       int
		MW, Profit float64
	} `json:"losing_bids"`
	AllBidsEffect    *effect `json:"all_bids_effect"`
	LosingBidsEffect *effect `json:"losing_bids_effect"`
}

type effect struct {
	Failure              string
	Profit               profitParts
	ProductionCostChange float64 `json:"production_cost_change"`
	Largest              struct {
		Bus    string
		Hour   int
		Change float64
	} `json:"largest_price_move"`
}
