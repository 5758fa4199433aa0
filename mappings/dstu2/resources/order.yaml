Order:
  per: order
  always: yes
  oneOf: [[when.schedule, when.code]] # ord-1
  elements:
    include:                 OrderNumbers
    date:                    { from: ORC-9 | OBR-6, merge: keep }
    date (sent):             { from: MSH-7, when: $kind = order, merge: keep }
    subject:                 { link: Patient }
    source:                  { link: Practitioner, from: ORC-12 = OBR-16 | RXO-14 | RXE-13 | PRT(4=OP)-5 }
    source (facility):       { link: [OrderingFacility], from: ORC-21 }
    target (from a placer):  { link: Facility, from: MSH-6 | MSH-5, when: $side = placer }
    target (from a filler):  { link: Facility, from: MSH-4 | MSH-3, when: $side = filler }
    reasonCodeableConcept:   OBR-31 | RXO-20
    reasonCodeableConcept (of the control code): { from: ORC-16, when: $kind = order, merge: keep, back: no }
    when.schedule:           { include: Schedule }
    when.code:               { from: TQ1-9 | ORC-7.6 | OBR-27.6 | OBR-5, system: HL70485 }
    detail:                  { link: [DiagnosticOrder, OtherRequest], merge: grow }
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
    description:        ORC-16.2
    fulfillment:        { link: [DiagnosticReport], merge: grow }

OrderNumbers:
  elements:
    identifier (placer): { from: ORC-2 = OBR-2, merge: grow, with: { type: 'http://hl7.org/fhir/identifier-type|PLAC' } }
    identifier (filler): { from: ORC-3 = OBR-3, merge: grow, with: { type: 'http://hl7.org/fhir/identifier-type|FILL' } }
    identifier (group):  { from: ORC-4, as: EntityIdentifier, merge: grow, with: { type: HL70203|PGN } }

# When to do it, for an order that has times or a pattern and not only a priority.
Schedule:
  elements:
    repeat.boundsPeriod.start: TQ1-7 | ORC-7.4 | OBR-27.4
    repeat.boundsPeriod.end:   TQ1-8 | ORC-7.5 | OBR-27.5
    repeat.count:              TQ1-14 | ORC-7.12 | OBR-27.12
    code:                      { from: TQ1-3.1 | ORC-7.2.1 | OBR-27.2.1, system: HL70335 }

order-references:
  codes: { '{name}': 'Order/{name}' }
