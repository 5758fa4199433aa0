# Dose, route and timing, under an RXO or RXE.
Dosage:
  elements:
    text:        { from: RXO-7.2 | RXE-7.2 | RXO-7.1 | RXE-7.1, join: "\n" }
    timing:      { include: Schedule }
    include:     Directions
    doseAndRate: { include: Dose }

# The same under an RXD or RXG.
DispensedDosage:
  elements:
    text:        { from: RXD-15.2 | RXG-13.2 | RXD-15.1 | RXG-13.1, join: "\n" }
    timing:      { include: Schedule }
    include:     Directions
    doseAndRate: { include: Dose }

Directions:
  elements:
    additionalInstruction.text: { from: TQ1-11 + TQ1-10 + RXR-5.2 | RXE-1.8 + RXE-1.7 | RXG-3.8 + RXG-3.7 | ORC-7.8 + ORC-7.7, join: '; ', back: TQ1-11 }
    asNeededBoolean:            { when: TQ1-9 = PRN or RXE-1.6 = PRN or ORC-7.6 = PRN or TQ1-3.1 = PRN or RXE-1.2 = PRN or ORC-7.2 = PRN, value: true }
    include:                    Route
    maxDosePerPeriod:           { elements: { numerator: RXO-23 | RXE-19 | RXD-12, denominator: { value: { value: 1, system: 'http://unitsofmeasure.org', code: d } } } }
    maxDosePerPeriod (24 h):    { elements: { numerator: RXO-23 | RXE-19 | RXD-12, denominator: { value: { value: 24, system: 'http://unitsofmeasure.org', code: h } } } } # for the way back
    extension(urn:orderbridge:extension:give-per).valueString:  RXO-17 | RXE-22 | RXG-14
    # How this dosage relates to the next: S is "then", A is "as well", and C is "until".
    extension(urn:orderbridge:extension:conjunction).valueCode: TQ1-12 | RXE-1.9 | ORC-7.9
    # How many to give each time, unless that is one or is itself the dose.
    extension(urn:orderbridge:extension:quantity).valueQuantity:
      when: RXO-2 or RXE-3 or RXG-5 or not TQ1-2.2
      back: no
      elements:
        ... (TQ1):   { from: TQ1-2, as: Quantity, when: TQ1-2.1 != 1 and TQ1-2.2.1 != RXO-4 and TQ1-2.2.1 != RXE-5 }
        ... (RXE-1): { from: RXE-1.1, as: Quantity, when: not TQ1 and RXE-1.1 != 1 and RXE-1.1.2 != RXE-5 }
        ... (ORC-7): { from: ORC-7.1, as: Quantity, when: not TQ1 and not RXE-1 and ORC-7.1 != 1 and ORC-7.1.2 != RXO-4 and ORC-7.1.2 != RXE-5 }

Route:
  elements:
    site:   { from: RXR-2, system: HL70163 }
    route:  { from: RXR-1, system: HL70162 }
    method: { from: RXR-4, system: HL70165 }
    extension(urn:orderbridge:extension:site-modifier).valueCodeableConcept: { from: RXR-6, system: HL70495 }
    extension(urn:orderbridge:extension:device).valueCodeableConcept:        { from: RXR-3, system: HL70164 }

Dose:
  elements:
    doseRange:
      when: (RXO-3 and RXO-3 != RXO-2) or (RXE-4 and RXE-4 != RXE-3) or (RXG-6 and RXG-6 != RXG-5)
      elements: { low: { include: LeastDose, needs: value }, high: { include: GreatestDose, needs: value } }
    # A timing's quantity in the units of the dose is the dose of that step, where the two differ.
    doseQuantity (step, TQ1):   { from: TQ1-2, when: (TQ1-2.2.1 = RXO-4 and TQ1-2.1 != RXO-2) or (TQ1-2.2.1 = RXE-5 and TQ1-2.1 != RXE-3), back: no }
    doseQuantity (step, RXE-1): { from: RXE-1.1, when: not TQ1 and RXE-1.1.2 = RXE-5 and RXE-1.1.1 != RXE-3, back: no }
    doseQuantity (step, ORC-7): { from: ORC-7.1, when: not (TQ1 or RXE-1) and ((ORC-7.1.2 = RXO-4 and ORC-7.1.1 != RXO-2) or (ORC-7.1.2 = RXE-5 and ORC-7.1.1 != RXE-3)), back: no }
    doseQuantity:               { include: LeastDose, needs: value }
    doseQuantity (of TQ1):      { from: TQ1-2, when: TQ1-2.2 }
    rateQuantity:               { include: Rate, needs: value }

AdministeredDose:
  elements:
    include: Route
    dose:    { elements: { value: RXA-6, ...: { from: RXA-7, as: Units } }, needs: value }
    extension(urn:orderbridge:extension:give-per).valueString: RXA-12
