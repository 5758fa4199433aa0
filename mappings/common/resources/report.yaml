NumberInText:
  elements:
    value:      { from: OBX-5, as: number }
    comparator: { from: OBX-5, as: comparator }
    ...:        { from: OBX-6, as: Units }

# An extension has one value, so the units get their turn only if OBX-5 is no number, such as "<5".
UnitsOfText:
  elements:
    valueDecimal:         { when: OBX-2 = NM, from: OBX-5 }
    valueQuantity:        { when: OBX-2 = SN, from: OBX-5, as: ComparedQuantity }
    valueRange:           { when: OBX-2 = SN, from: OBX-5, as: NumericRange }
    valueRatio:           { when: OBX-2 = SN, from: OBX-5, as: NumericRatio }
    valueCodeableConcept: OBX-6
