LeastDose:
  elements:
    value: RXO-2 | RXE-3 | RXG-5
    ...:   { from: RXO-4 | RXE-5 | RXG-7, as: Units }

GreatestDose:
  elements:
    value: RXO-3 | RXE-4 | RXG-6
    ...:   { from: RXO-4 | RXE-5 | RXG-7, as: Units }

# A rate of infusion. Its units include the time, as in mL/h.
Rate:
  elements:
    value: RXO-21 | RXE-23 | RXG-15
    ...:   { from: RXO-22 | RXE-24 | RXG-16, as: Units }
