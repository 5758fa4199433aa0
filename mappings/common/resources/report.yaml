NumberInText:
  elements:
    value:      { from: OBX-5, as: number }
    comparator: { from: OBX-5, as: comparator }
    ...:        { from: OBX-6, as: Units }

# The units of a value that stays text, such as "5-10". An extension has one value, so the first
# rows take it if OBX-5 is a number, and the row that includes this table then writes nothing.
UnitsOfText:
  elements:
    valueDecimal:         { when: OBX-2 = NM, from: OBX-5 }
    valueQuantity:        { when: OBX-2 = SN, from: OBX-5, as: ComparedQuantity }
    valueRange:           { when: OBX-2 = SN, from: OBX-5, as: NumericRange }
    valueRatio:           { when: OBX-2 = SN, from: OBX-5, as: NumericRatio }
    valueCodeableConcept: OBX-6
