"""A lift table small enough to solve on paper."""

DECK = """-- made up
METRIC
VFPPROD
 3 2000 'LIQ' 'WCT' 'GOR' 2* 1* BHP / comment after the slash
 100 1100 /
 10 30 /
 0.5 /
 80 /
 0 50000 /
 1 1 1 1 2*160 /
 1 1 1 2 60
         110 /
 2 1 1 1 180 180 /
 2 1 1 2 8.0D1 130 /
"""
