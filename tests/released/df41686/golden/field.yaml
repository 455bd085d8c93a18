format: 1
name: golden
units: metric
prices: {oil: 450.0, gas: 0.1, water: 3.0, lift_gas: 0.02, flare: 0.3}
sales_limit: 90000.0
networks:
- id: pad
  gas_recovery: 0.95
  lift_gas_limit: 200000.0
  max_import: 5000.0
  max_export: 80000.0
  flare_limit: 300000.0
  separators:
  - {id: main, liquid_capacity: 3000.0, water_capacity: 900.0, gas_capacity: 800000.0}
  wells:
  - id: tested
    water_cut: 0.2
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 100.0]
      - [30000.0, 200.0]
      - [50000.0, 250.0]
      - [80000.0, 270.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
    outlet_pressure: 21.0
    supply_pressure: 99.0
  - id: metered
    water_cut: 0.2
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 100.0]
      - [30000.0, 200.0]
      - [50000.0, 250.0]
      - [80000.0, 270.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
  - id: resting
    water_cut: 0.2
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 100.0]
      - [30000.0, 200.0]
      - [50000.0, 250.0]
      - [80000.0, 270.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
  - id: fixed
    water_cut: 0.2
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 100.0]
      - [30000.0, 200.0]
      - [50000.0, 250.0]
      - [80000.0, 270.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
    outlet_pressure: 22.0
    supply_pressure: 101.0
  - id: ranged
    water_cut: 0.2
    gor: 50.0
    kickoff: 11000.0
    min_stable_injection: 10500.0
    max_injection: 75000.0
    curve:
      kind: table
      points:
      - [10000.0, 100.0]
      - [30000.0, 200.0]
      - [50000.0, 250.0]
      - [80000.0, 270.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
  - id: shut
    water_cut: 0.2
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 100.0]
      - [30000.0, 200.0]
      - [50000.0, 250.0]
      - [80000.0, 270.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
- id: plant
  flare_limit: 100000.0
  compressor:
    capacity: 150000.0
    min_suction: 8.0
    max_suction: 30.0
    min_discharge: 100.0
    max_discharge: 130.0
    suction_theta: 900000000.0
    discharge_theta: 80000000.0
    fuel: {law: polytropic, coefficient: 0.01, exponent: 0.25}
  manifolds:
  - {id: M1, theta: 50000000.0}
  - {id: M2, theta: 40000000.0}
  separators:
  - {id: S1, theta: 1200000000.0}
  wells:
  - id: P1
    manifold: M1
    separator: S1
    water_cut: 0.2
    gor: 50.0
    curve:
      kind: table
      points:
      - [10000.0, 100.0]
      - [30000.0, 200.0]
      - [50000.0, 250.0]
      - [80000.0, 270.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
  - id: P2
    manifold: M2
    water_cut: 0.2
    gor: 50.0
    kickoff: 5000.0
    max_injection: 60000.0
    curve:
      kind: log-quadratic
      scale: 10000.0
      coefficients: [20.0, -5.0, -0.5, 150.0]
    pressure_response: {outlet_reference: 20.0, outlet_slope: -0.02, supply_reference: 100.0, supply_slope: 
        0.004}
