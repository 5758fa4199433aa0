Order:
  per: order
  always: yes
  oneOf: [[when.schedule, when.code]] # ord-1
  elements:
    include:                 OrderNumbers
    date:                    { from: ORC-9 | OBR-6, merge: keep, back: ORC-9 | OBR-6 }
    date (sent):             { from: MSH-7, when: $kind = order, merge: keep, back: no }
    subject:                 { link: Patient }
    source:                  { link: OrderingProvider, from: ORC-12 = OBR-16 | RXO-14 | RXE-13 | PRT(4=OP)-5 }
    source (facility):       { link: [OrderingFacility], from: ORC-21 }
    target (from a placer):  { link: Facility, from: MSH-6 | MSH-5, when: $side = placer }
    target (from a filler):  { link: Facility, from: MSH-4 | MSH-3, when: $side = filler }
    reasonCodeableConcept:   OBR-31 | RXO-20
    reasonCodeableConcept (of the control code): { from: ORC-16, when: $kind = order, merge: keep, back: no }
    # Of several timings the first, and no blend of them. The timing in a give is that of one dose.
    when.schedule (first):   { each: TQ1 | RXE-1 | ORC-7 | OBR-27, when: not RXG, include: OrderSchedule, back: no }
    when.schedule:           { include: OrderSchedule, when: not RXG }
    when.code:               { from: TQ1-9 | ORC-7.6 | OBR-27.6 | RXE-1.6 | OBR-5, system: HL70485, when: not RXG }
    detail:                  { link: [DiagnosticOrder, MedicationOrder, BareMedicationOrder, ProcedureOrder, BloodOrder, NutritionOrder, SupplyRequest], merge: grow }
    extension(urn:orderbridge:extension:related-order): { each: TQ2, include: RelatedOrder }
    extension(urn:orderbridge:extension:parent-order).valueReference.reference:   { from: $parent, table: order-references }
    extension(urn:orderbridge:extension:replaced-order).valueReference.reference: { from: $replaces, table: order-references }

OrderResponse:
  per: response
  always: yes
  elements:
    include:            OrderNumbers
    request:            { link: Order }
    date:               ORC-9 | OBR-22 | MSH-7
    who:                { link: Practitioner, from: ORC-19 | PRT(4=AUT)-5 }
    who (organization): { link: Organization, from: PRT(4=AUT)-8 }
    who (device):       { link: Device, from: PRT(4=AUT)-10 }
    who (facility):     { link: Facility, from: MSH-4 | MSH-3, when: $side = filler }
    orderStatus:        $status
    description:        { from: ORC-16.2 | ORC-16.1, clear: $first } # A new status clears the old reason.
    description (of the reply):
      { from: ERR-8 | ERR-7 | MSA-3 | ERR-3.2 | ERR-1.4.2, join: '; ', back: no,
        when: MSA-1 = AE AR and (ORC-1 != OK SC RR XR CR DR HR OR RQ NA or not ORC) }
    fulfillment:        { link: [DiagnosticReport, MedicationDispense, Give, MedicationAdministration, BloodDispense, Transfusion], merge: grow }
    # What the pharmacy encoded stands beside the request, or is the request if no other was sent.
    fulfillment (encoded):       { link: EncodedOrder, when: RXO, merge: grow, back: no }
    fulfillment (encoded alone): { link: MedicationOrder, when: RXE and not RXO, merge: grow, back: no }
    extension(urn:orderbridge:extension:effective-time).valueDateTime:         { from: ORC-15, clear: $first }
    extension(urn:orderbridge:extension:entering-device).valueCodeableConcept: ORC-18

OrderNumbers:
  elements:
    identifier (placer): { from: ORC-2 = OBR-2, merge: grow, with: { type: 'http://hl7.org/fhir/identifier-type|PLAC' } }
    identifier (filler): { from: ORC-3 = OBR-3, merge: grow, with: { type: 'http://hl7.org/fhir/identifier-type|FILL' } }
    identifier (group):  { from: ORC-4, as: GroupNumber, merge: grow, with: { type: HL70203|PGN } }
    identifier (filler group): { from: ORC-4, as: FillerGroupNumber, merge: grow, with: { type: HL70203|FGN }, back: no }

order-references:
  codes: { '{name}': 'Order/{name}' }
