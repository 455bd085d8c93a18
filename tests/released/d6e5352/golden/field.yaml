format: 1
name: golden
units: metric
prices: {oil: 450.0, gas: 0.1, water: 3.0, lift_gas: 0.02, flare: 0.01}
sales_limit: 90000.0
groups:
- id: licence
  wells: [A, B, gridded]
  oil_limit: 3000.0
  liquid_limit: 4000.0
  water_limit: 2000.0
  gas_limit: 900000.0
  lift_gas_limit: 400000.0
networks:
- id: N
  lift_gas_limit: 200000.0
  flare_limit: 300000.0
  separators:
  - {id: S, liquid_capacity: 3000.0, pressure: 10.0, max_pressure: 40.0}
  flowlines:
  - {id: L, to: S}
  wells:
  - id: A
    flowline: L
    water_cut: 0.2
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 339.3]
      - [20000.0, 463.3]
      - [30000.0, 559.9]
      - [40000.0, 635.1]
      - [50000.0, 693.7]
      - [60000.0, 739.3]
      - [75000.0, 789.6]
      - [90000.0, 824.1]
      - [120000.0, 864.2]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02}
    reservoir_pressure: 200.0
  - id: B
    water_cut: 0.4
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 263.9]
      - [20000.0, 360.3]
      - [30000.0, 435.5]
      - [40000.0, 494.0]
      - [50000.0, 539.6]
      - [60000.0, 575.0]
      - [75000.0, 614.1]
      - [90000.0, 641.0]
      - [120000.0, 672.1]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02}
    reservoir_pressure: 200.0
  - id: C
    water_cut: 0.6
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 188.5]
      - [20000.0, 257.4]
      - [30000.0, 311.1]
      - [40000.0, 352.8]
      - [50000.0, 385.4]
      - [60000.0, 410.7]
      - [75000.0, 438.7]
      - [90000.0, 457.8]
      - [120000.0, 480.1]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02}
    reservoir_pressure: 200.0
- id: deck
  lift_gas_limit: 200000.0
  flare_limit: 300000.0
  separators:
  - {id: T, pressure: 12.0}
  flowlines:
  - {id: trunk, to: T, theta: 9000000000.0, liquid_weight: 200.0, max_pressure: 60.0}
  - id: riser
    to: trunk
    table: {file: lines.ecl, number: 7}
  wells:
  - id: gridded
    flowline: riser
    choke: true
    uptime: 0.95
    water_cut: 0.4
    gor: 35.0
    curve:
      kind: grid
      gas: [0.0, 30000.0, 90000.0]
      outlet_pressure: [15.0, 25.0, 35.0]
      liquid:
      - [210.0, 480.0, 640.0]
      - [0.0, 330.0, 520.0]
      - [0.0, 0.0, 390.0]
- id: plant
  flare_limit: 300000.0
  compressor: {capacity: 150000.0, min_suction: 8.0, max_suction: 30.0, min_discharge: 100.0, max_discharge: 
      130.0}
  manifolds:
  - {id: M, theta: 50000000.0, min_pressure: 60.0}
  separators:
  - {id: S1, theta: 1200000000.0}
  wells:
  - id: stubborn
    water_cut: 0.3
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 150.8]
      - [20000.0, 205.9]
      - [30000.0, 248.8]
      - [40000.0, 282.3]
      - [50000.0, 308.3]
      - [60000.0, 328.6]
      - [75000.0, 350.9]
      - [90000.0, 366.3]
      - [120000.0, 384.1]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02}
  - id: resting
    water_cut: 0.3
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 113.1]
      - [20000.0, 154.4]
      - [30000.0, 186.6]
      - [40000.0, 211.7]
      - [50000.0, 231.2]
      - [60000.0, 246.4]
      - [75000.0, 263.2]
      - [90000.0, 274.7]
      - [120000.0, 288.1]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02}
  - id: renamed
    water_cut: 0.3
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 131.9]
      - [20000.0, 180.2]
      - [30000.0, 217.7]
      - [40000.0, 247.0]
      - [50000.0, 269.8]
      - [60000.0, 287.5]
      - [75000.0, 307.1]
      - [90000.0, 320.5]
      - [120000.0, 336.1]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02}
