"""The closed-loop study: true oil under the advice, beside other ways to share out the gas."""
