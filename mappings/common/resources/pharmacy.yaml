# The parts of the pharmacy tables that all releases share.

Prescription:
  elements:
    include: OrderedBy
    status:  { from: $status, table: prescription-status }

Dispensed:
  elements:
    type:                       { from: RXD-33, system: HL70484 }
    type (give):                { when: RXG, value: 'urn:orderbridge:codes:dispense-type|give|A dose to be given' }
    quantity:                   { elements: { value: RXD-4, ...: { from: RXD-5, as: Units } }, needs: value }
    medicationReference:        { link: Medication }
    medicationCodeableConcept:  RXD-2 | RXG-4
    whenHandedOver:             RXD-3
    dosageInstruction:          { each: TQ1 | RXG-3 | ORC-7, include: DispensedDosage }
    dosageInstruction (no TQ1): { when: not TQ1 and (not (RXG-3 or ORC-7) or not $status), include: DispensedDosage }

# A drug's strength: an amount in a volume, as 250 mg in 5 mL, or else the amount in one tablet or vial.
DrugStrength:
  elements:
    valueRatio:
      needs: [numerator, denominator]
      elements:
        numerator: { include: DrugAmount, needs: value }
        denominator:
          needs: value
          elements:
            value: RXO-25 | RXE-33 | RXD-28 | RXG-23 | RXA-23
            ...:   { from: RXO-26 | RXE-34 | RXD-29 | RXG-24 | RXA-24, as: Units }
    valueQuantity: { include: DrugAmount, needs: value }

DrugAmount:
  elements:
    value: RXO-18 | RXE-25 | RXD-16 | RXG-17 | RXA-13
    ...:   { from: RXO-19 | RXE-26 | RXD-17 | RXG-18 | RXA-14, as: Units }

Concentration:
  elements:
    numerator:   { elements: { value: RXC-5, ...: { from: RXC-6, as: Units } }, needs: value }
    denominator: { when: RXC-9 or RXC-8 != 1, elements: { value: RXC-8, ...: { from: RXC-9, as: Units } }, needs: value }

# A drug by its code alone.
Drug:
  resource: Medication
  per: value
  reads: [CWE, CE]
  id: [CWE.1, CWE.3]
  within: facility
  elements:
    code: { from: CWE, as: CodeableConcept }
