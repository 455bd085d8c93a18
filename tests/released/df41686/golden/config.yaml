format: 1
field: field.yaml
state: state.db
mqtt: {embedded: true, port: 0}
http: {port: 0}
moves: {min_off_time: 7200}
freshness: {stale_after: 86400}
