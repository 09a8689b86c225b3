"""An external agent for one virtual position: it sells more while the last spread was above zero.

It needs only the standard library. See docs/extending.md for the protocol.
"""

import json
import sys

BUS = "system"
MW_PER_DOLLAR = 4.0  # for each $/MWh of spread

for line in sys.stdin:
    turn = json.loads(line)
    last, position = turn["last"], turn["space"]["decisions"][0]
    spread = last["day_ahead_price"][BUS][0] - last["real_time_price"][BUS][0]
    mw = min(max(last["bid"][0] + MW_PER_DOLLAR * spread, position["lo"]), position["hi"])
    print(json.dumps({"bid": [mw]}), flush=True)
