"""The numbers that decide how the solver behaves. None decides whether a plan is feasible: the check does.

Gas, liquid and value are in *wells*: about one well's worth of each (`model/scale.py`). A price is a ratio of those.
"""

# fmt: off
# Accuracy
SMALLEST_GAP = 1e-9  # share of value: doubles can prove no less
NEGLIGIBLE = 2e-8  # wells of value: a smaller difference is the arithmetic's, not the plan's
NLP_MARGIN = 1e-6  # share of value added to a `local-nlp` bound, for the NLPs' tolerance
TIE_BREAK = 1e-6  # price on lift gas: settles ties, and is a hundredth of the default gap
ONTO_CURVE = 1e-5  # one that is enough to keep wells from wasting free gas while a pattern is judged
PRECISION = 1e-11  # value per well: the error of a solution that goes into a plan, far inside the check's
ROUGH = 1e-3  # wells of value: enough for a relaxation that only finds the gas price
SNAP = 1e-8  # wells: an interior point stops this far short of a bound that it converges to
NUDGE = 1e-5  # wells: eases each limit, so that a marginal value is that of one unit more
FIRM_PRICE = 3e-3  # change in a price under such easing, below which no other price would be optimal too
SCALE_SAMPLE = 24  # wells that set the units, which need be right only within SCALE_DRIFT
SCALE_DRIFT = 4.0  # factor by which the units may be off before stored starts are given up

# The kernel
PENALTY = 1e6  # price of breaking a limit: above any real marginal value
SUSPICIOUS = 1e4  # price past which a node that is worth less than any plan counts as infeasible
PROHIBITIVE = 2e5  # price past which any node does
COLD, NEAR, CLOSE = 0.4, 1e-3, 3e-5  # first barrier: with no start, the parent's, and the node's own
COLD_LARGE = 0.03  # with no start and many wells, which a wider barrier holds half on until the pressures collapse
CLOSEST = 1e-10  # and with on/off fixed on smooth curves, where it halves the steps. At a table's corners it adds some
QUICK_STEPS, CAREFUL_STEPS = 60, 200  # Newton steps before giving up; a node usually takes under 15
QUICK_SHRINK, CAREFUL_SHRINK = 0.02, 0.2  # share of the barrier left after a full step
TO_BOUNDARY = 0.995  # share of the way to a bound that one step may go
LIGHT = 0.4  # weight below which an option stops short of zero rather than hold back all wells' step
PROXIMITY = 1e-9  # proximal term: keeps the Newton system's digits where the solution is not unique
DAMPING_TRIES = 15  # eightfold each, which spans any curvature in scaled units
PIVOT_RATIO = 100.0  # a row is swapped only for a pivot this much larger: the natural order fills in least
TIMED_WELLS = 200  # wells in a node from which it watches the clock; a smaller one is done in milliseconds
FEW_WELLS = 12  # up to this many, one well moves the pressures so far that local optima are common
RIVAL_SHARE = 0.6  # fuel saved over oil lost, past which a pressure range's far end may be an optimum too
SPLIT_MARGIN = 0.2  # share of a range that each side of a split keeps, so that both shrink

# Branch and bound on one network
MOST_LEAVES = 100_000  # leaves: bounds the memory
MOST_CUTS = 8  # gas prices at which a leaf remembers its bound; older ones are too far off to help
NEARLY_WHOLE = 0.03  # wells from a real setting, within which rounding is worth a node
TYPICAL_LOSS = 0.03  # wells of value per well moved: the pseudo-cost of a well not yet tried
COUNT_PROMISE = 0.1  # that of a count of wells, as a share of it: counts pay only among similar wells
SIMILAR, LEAST_SIMILAR = 0.06, 3  # share by which similar wells' rates and values differ, and wells that make a class
MOST_CLASSES = 8  # classes of similar wells in a cluster that get a count of their own
WHOLE_COUNT = 1e-4  # wells: a count that is nearer than this to a whole number is not split
ROUND_EVERY = 24  # nodes without a pattern, after which a search rounds cautiously
FIRST_DIVE = 60  # nodes before a search that has a pattern dives for a better one
LEAST_NODES = 6  # nodes that a search without a pattern gets, however late it is
GRACE = 0.3  # seconds past the deadline for a search without a pattern: else every well would be shut
LAST_CHANCE = 3.0  # seconds more for a whole solve that has no plan even then: late is better than all shut
MANY_SEPARATORS = 5  # separators from which searching each alone gives a better pattern than their combinations
CROWDED_SEPARATORS = 9  # and from which it is tried for the bound before the tree, whose nodes then cost more
SEVERAL_SEPARATORS = 3  # and from which it is tried once the tree has proved slow
SEPARATOR_NODES = 60  # nodes for each of those searches, tripled each round; an ordinary separator needs about twenty
SEPARATOR_ROUNDS = 12  # rounds of those searches; where gas is a burden, five are usual
IDLE_ROUNDS, PROGRESS = 3, 0.9  # they end if so many rounds leave more than this share of the gap
MOST_OFFERS, WIDEST_WINDOW = 8, 0.1  # patterns that a separator offers, and the wells of value that one may trail by
OFFER_TRIES, OVERFILLED = 4, 1.0  # choices tried in a round, and the rise in a separator's prices that rules one out
MOST_LUCK, LUCK_REACH = 1.5, 4.0  # a bound's allowance for other pressures: in spreads, and in spread² over pull
HELD_ERROR = 0.003  # share of the losses always allowed for: twice what the manifolds' pressures were seen to move
MOST_COMBINATIONS = 2_000  # choices of offers that are carried from one separator to the next
BURDEN_PLAY = 0.1  # wells of gas that a well whose liquid is a burden may move, to keep its separator just full

# The whole field
FIRST_NODES, MOST_NODES = 150, 4_000  # nodes per network and sweep: doubled, so that no network starves others
DIVE_NODES = 8  # nodes per network for the first plan, when someone waits for it
TIE_NODES = 100  # nodes per network in search of an equal plan with less gas
POLISH_NODES = 200  # nodes past the target gap, which usually make a small field's answer exact
SMALL_FIELD = 30  # wells up to which those nodes take only milliseconds
NODES_WITHOUT_PLAN = 3_000  # nodes per network, after which a field counts as having no plan
PLAN_SHARE = 0.25  # share of the gap that the subproblems at fixed transfers may leave unexplored
BALANCE_SHARE = 0.05  # share of the gap that a plan may lose by letting few networks take up the field's imbalance
NEW_PRICE, FAR_PRICE = 0.3, 3.0  # the imbalance's cost over that loss, from which the price is corrected or tried
LATE_LOSS = 2e-4  # share of value that a rough gas price may cost once time is up
TRANSFER_PLAY = 1e-3  # wells of gas: a transfer is only as exact as the relaxation that it came from
MOST_ROUNDS = 20  # rounds of transfer resolve; the paper needs under ten
LEAST_PRICES, MOST_PRICES = 12, 60  # gas prices per master problem: even when late, and at most
BOUND_PRICES = 25  # gas prices per range of transfers, after which splitting the range pays more
MOST_COLUMNS = 12  # patterns kept per network, to start the next sweep from
MANY_NETWORKS = 6  # networks from which their searches' unused slack averages out
HIGHEST_PRICE = 1e4  # gas price past which no price will balance the field
WILDEST_PRICE = 100.0  # gas price past which one from an old plan or from IPOPT is degenerate
LARGEST_KEPT_TREE = 40  # leaves: solving more old ones again is slower than growing new ones
MONOLITHIC_UNKNOWNS = 3_000  # unknowns: the whole field's Newton system is stored dense
MONOLITHIC_NODES = 200  # nodes between two offers of its best pattern
IPOPT_STEPS = 300  # iterations; a solve that converges takes under 100

# The bundle method
BUNDLE_SIZE, BUNDLE_STEPS = 6, 40  # cuts per network, whose value has one argument; and master steps
LOCALITY = 1e-4  # value per gas²: the least error that a far cut is charged, in equation (10)
PROXIMAL_WEIGHT = 1e-2  # value per gas²: a typical network's curvature, for the first-order method
STEEPEST = 10.0  # value per gas²: caps a sub-Hessian at a kink
SERIOUS, TRUSTED = 0.1, 0.7  # share of the predicted rise that moves the centre, and that widens the region

# A leaf of the spatial search
LEAST_PIVOT = 1e-9  # share of a column's largest entry: a smaller pivot would lose the inverse's digits
SIMPLEX_PLAY = 1e-12  # weight by which a step may overshoot zero, in order to take a larger pivot
SIMPLEX_GAIN = 1e-12  # value per unit of price: a smaller gain is rounding
PIVOTS_PER_ROW = 60  # pivots before giving up; two or three a row are usual
PRICED_POINTS = 100  # points looked at for one pivot: more would save fewer pivots than they cost
FEASIBLE = 2e-8  # wells by which rows may be missed: wells that stay where the last plan put them miss by that much
FIRST_REACH, REACH_GROWTH, LAST_REACH = 0.04, 8.0, 1e8  # prices: how far a leaf's may move, up to what doubles allow
HIGHEST_START = 1e3  # price past which a leaf's is degenerate: no marginal value, and no start for its children
LEAF_ROUNDS = 80  # rounds of new points; each leaves a quarter of the error
SPARE_POINTS, NEW_POINTS = 14, 1_000  # points that a curved relation may gain, and room to try them in
BOX_PLAY = 1e-11  # scaled units: rounding in a range that an equation narrows
NARROWEST = 1e-9  # scaled units: a narrower range is not split
TO_MIDDLE, TO_KINK = 0.4, 0.25  # share of a spread: a split moves from the mean towards its middle, or onto a kink
IDLE_LOSS = 0.02  # value per unit of a false output that earns nothing: it must be split in the end, but not first
STEEPEST_LOSS = 30.0  # value per unit of a range's width: the most error that is laid on it
UNDECIDED_LOSS = 0.1  # value per well that a partly open well is from a real setting: others make up the rest
COUNT_LOSS = 1.0  # the same for a count of similar wells, which is split before any one of them

# The spatial search
MOST_NETWORKS = 500  # networks up to which it takes over from the decomposition; each may share several rows
HANDOVER_NODES = 1_000  # nodes on a field of FEW_WELLS, after which the spatial search is the quicker
FEWEST_WELLS = 6  # up to this many, a `local-nlp` bound is always tested; up to FEW_WELLS, only with gas to spare
SPARE_GAS = 0.8  # share of its sale price below which gas is to spare. All false bounds seen were in such fields
CONFIRMING_LEAVES = 1_000  # leaves for that test: a false bound shows long before a proof ends
UNPROVED_SHARE = 0.25  # share of the time limit that a solve with `prove` may spend before the proof begins
JOINT_POLISH = 100  # wells up to which a plan is made exact by one programme rather than by prices
LARGEST_PIPED = 60  # wells in a network with a pressure model: beyond, the kernel is a hundred times quicker
OWN_LINKS = 300  # wells in a cluster that are each tied to their pressure: the basis is dense
MOST_SHARED_ROWS = 3_000  # limits and balances between clusters, for the same reason
HIGHEST_PRESSURE = 100.0  # times the separators' pressure: the search looks no higher
HIGHEST_RATIO = 100.0  # times a flowline table's last gas or water ratio: the search looks no higher
FIRST_ERROR = 0.05  # wells of value: a cluster's error that is let stand while the first prices are found
ERROR_SHRINK = 0.2  # share of the error that each refinement leaves
LEAST_SPLITS = 12  # splits that a cluster may make in one round, so that the prices keep up with it
REFINED = 0.3  # share of the gap below which the clusters' own errors are not what keeps it open
FIRST_STRIDE = 0.1  # how far the shared prices may move in a round, at first
MASTER_ROUNDS = 200  # rounds of pricing at one node; ten are usual
IDLE_COLUMNS = 6  # unused solutions kept per cluster, beyond one for each row that it shares
WIDE_RADIUS, RADIUS_SHRINK = 0.3, 0.12  # share of each coordinate in a polish's first box, and what a step leaves
NARROW_RADIUS = 1e-4  # share of each coordinate: the smallest first box
NO_ERROR = 1e-11  # wells: an error that is only rounding
DIVE_LEAVES, DIVED = 100, 1e-3  # leaves for a dive, and the violation in wells from which a polish takes over
POLISH_ADVANCES = 6  # steps in which a box may follow its solution without shrinking
BESIDE = 0.05  # share of a pressure, on each side of a balance that the check refused, that is given up with it
IN_VAIN = 3  # polishes of the same modes without a better plan, after which those modes are tried afresh
POLISH_STEPS = 22  # enough to shrink the box to rounding, with a few steps back
POLISH_RETREATS = 2  # times that a box with no solution is widened
PROMISING_SHARE, POLISH_SHARE = 0.5, 0.15  # share of all work that may go on plans: likely ones, and others
EXACT = 2e-8  # wells: a violation that the check lets pass
MARGINAL_ERROR = 1e-11  # share of value: far below what a NUDGE gains
MARGINAL_RADIUS = 0.004  # share of each coordinate: room for a marginal value's trade, with little curvature
LEAVES_PER_NODE = 10  # leaves that cost as much as one of the kernel's nodes, for a limit on nodes
SLOW_CLUSTER = 0.002  # seconds: a quicker cluster costs more to send to a worker than to solve

# A large gathered field under a pressure model
MOST_LINES = 40  # flowlines on one separator up to which the kernel takes them: their unknowns are eliminated together
STAND_INS, STAND_IN_GAP = 8, 2e-3  # tries at a plan from a field that stands in for it, and the gap that each aims for
FIRST_MARGIN = 0.003  # share of a limit that the stand-in keeps in hand; doubled with each plan that fails

# Operating rules
SIDE_NODES = 400  # nodes per network for a solve that only chooses which rules give way
SIDE_SHARE = 0.25  # and its share of the time that is left
MOVE_PRICES = 14  # prices on a move to try under `max_moves`
START_SAMPLES = 9  # rates at which an off well is tried, to see whether a look ahead could start it
WORTH_A_DETOUR = 1e-3  # share of value that a start must gain, for plans on the way to it to give some up
LONG_STEP_FINE = 0.01  # wells of value, so that no well exceeds its step for next to nothing
RULE_FINE = 5.0  # wells of value to break a rule, and the factor from rank to rank: above any one well's gain

# Workers
PATIENCE = 5.0  # seconds without a result, after which the caller starts on an outstanding job itself
START_LIMIT = 120.0  # seconds for a worker to start, which may include compiling
ANSWER_EVERY = 0.003  # seconds between a worker's answers: one for each job would cost more than the job
