SupplyQuantity:
  elements:
    value: RQD-5
    ...:   { from: RQD-6, as: Units }
