# A field: wells, the gas that they share, and prices. `gaslift check field.yaml` lists any problem.
format: 1
name: pad-1               # MQTT topics are under gaslift/pad-1/
units: metric             # metric: Sm3/d and bar absolute. field: Mscf/d, STB/d and psi absolute.

prices:                   # per unit of volume
  oil: 450
  water: 3                # a cost, as are lift_gas and flare
  lift_gas: 0.02

networks:
  - id: pad
    lift_gas_limit: 120000          # an omitted limit is unlimited
    separators:
      - {id: main, liquid_capacity: 1200}
    wells:
      # Points are [injection, liquid]. The first is the kick-off, and the last is the most gas allowed.
      - id: W1
        water_cut: 0.3
        gor: 80
        curve: {kind: table, points: [[10000, 180], [25000, 290], [45000, 350], [80000, 375]]}
        # Optional. With it, wellhead pressure on MQTT moves the advice: here 2% less liquid for each bar.
        pressure_response: {outlet_reference: 20, outlet_slope: -0.02}
      - id: W2
        water_cut: 0.55
        gor: 60
        curve: {kind: table, points: [[20000, 210], [40000, 380], [60000, 450], [90000, 480]]}
      - id: W3
        water_cut: 0.15
        gor: 110
        curve: {kind: table, points: [[0, 60], [15000, 150], [35000, 205], [70000, 230]]}
      # A well may wait for its curve. It is held where it is until a test arrives, or `gaslift fit` has run.
      # - {id: W4, kickoff: 15000, max_injection: 80000}
