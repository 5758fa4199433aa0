Units:
  type: Quantity
  reads: [CWE, CE]
  elements:
    # Senders leave the ^ of 10^9/L and kg/m^2 unescaped.
    unit (a power):  { from: CWE.1 + CWE.2, join: ^, when: CWE.1 = 10 x10 *10 ×10 or CWE.2 = 2 3, back: no }
    unit (a symbol): { from: CWE.1, table: unit-symbols, when: CWE.3 != NCIT, back: no }
    unit:            { from: CWE.2 | CWE.1, back: CWE.1 | CWE.2 }
    system:          { from: CWE.3, table: coding-systems, when: CWE.1 }
    code (a power):  { from: CWE.1 + CWE.2, join: ^, when: CWE.3 and (CWE.1 = 10 x10 *10 ×10 or CWE.2 = 2 3), back: no }
    code:            { from: CWE.1, when: CWE.3 }

# mg^milligram is shown by its code, and 258684004^mg by its text.
unit-symbols:
  open: yes
  codes: { '{symbol}': '{symbol}' }

Quantity:
  type: Quantity
  reads: CQ
  needs: value
  elements:
    value: CQ.1
    ...:   { from: CQ.2, as: Units }

# A structured numeric: comparator ^ number ^ separator ^ number. "<>" and "2^+" stay text.
ComparedQuantity:
  type: Quantity
  reads: SN
  when: (not SN.1 or SN.1 = = < <= > >=) and not SN.3 and not SN.4
  needs: value
  elements:
    value:      SN.2
    comparator: { from: SN.1, when: SN.1 != = }
    ...:        { from: OBX-6, as: Units }

NumericRange:
  type: Range
  reads: SN
  when: SN.3 = - and (not SN.1 or SN.1 = =)
  needs: [low, high]
  elements:
    low:  { elements: { value: SN.2, ...: { from: OBX-6, as: Units } }, needs: value }
    high: { elements: { value: SN.4, ...: { from: OBX-6, as: Units } }, needs: value }

NumericRatio:
  type: Ratio
  reads: SN
  when: '(not SN.1 or SN.1 = = < <= > >=) and SN.3 = : /'
  needs: [numerator, denominator]
  elements:
    numerator:
      needs: value
      elements:
        value:      SN.2
        comparator: { from: SN.1, when: SN.1 != = }
        ...:        { from: OBX-6, as: Units }
    denominator.value: SN.4

Period:
  type: Period
  reads: DR
  elements:
    start: DR.1
    end:   DR.2
