# ODS-1 tells a diet (D) from a supplement (S) and a preference (P). ODT is about the tray.
NutritionOrder:
  per: test
  when: $request = diet
  elements:
    include:                OrderNumbers
    patient:                { link: Patient }
    orderer:                { link: Practitioner, from: ORC-12 | PRT(4=OP)-5 }
    encounter:              { link: Encounter }
    dateTime:               { from: ORC-9 | MSH-7, merge: keep }
    status:                 { from: $status, table: request-status }
    allergyIntolerance:     { link: AllergyIntolerance }
    foodPreferenceModifier: { each: ODS, when: ODS-1 = P, from: ODS-3 }
    oralDiet.type:          { each: ODS, when: ODS-1 = D or ODS-1 != S P, from: ODS-3 }
    oralDiet.schedule:      { each: TQ1 | ORC-7, include: Schedule }
    oralDiet.schedule (TQ): { when: not TQ1 and not $status, include: Schedule } # for the way back
    oralDiet.instruction:   { from: ODS-4 + ODT-3, join: '; ', back: ODS-4 }
    supplement.type:        { each: ODS, when: ODS-1 = S, from: ODS-3 }
    extension(urn:orderbridge:extension:service-period).valueCodeableConcept:   { from: ODS-2 + ODT-2, back: ODS-2 }
    extension(urn:orderbridge:extension:tray).valueCodeableConcept:             { from: ODT-1, system: HL70160 }
    note.text:              { from: NTE-3, join: "\n" }
    extension(urn:orderbridge:extension:supporting-information).valueReference: { link: [Answer, Condition] }
    intent:                 { value: order }

SupplyRequest:
  per: test
  when: $request = supply
  elements:
    include:             OrderNumbers
    deliverTo:           { link: Patient }
    requester:           { link: Practitioner, from: ORC-12 | PRT(4=OP)-5 }
    authoredOn:          { from: ORC-9, merge: keep }
    status:              { from: $status, table: supply-status }
    supplier:            { link: Producer, from: RQ1-4 }
    occurrenceDateTime:  RQD-10
    quantity:            { include: SupplyQuantity, needs: value }
    extension(urn:orderbridge:extension:deliver-to).valueCodeableConcept:       RQD-9
    extension(urn:orderbridge:extension:note).valueString:                      { from: NTE-3, join: "\n" }
    extension(urn:orderbridge:extension:supporting-information).valueReference: { link: [Answer, Condition] }
    itemCodeableConcept: RQD-2 | RQD-3 | RQD-4
    priority:            { from: TQ1-9 | ORC-7.6, table: priority, clear: ORC-1 = XO and $side = placer and (TQ1-9 or ORC-7.6) }
    priority (default):  { when: ORC-1 = XO and $side = placer and (TQ1 or ORC-7) and not (TQ1-9 or ORC-7.6), value: routine, back: no }
    extension(urn:orderbridge:extension:manufacturer).valueCodeableConcept:     RQ1-2
    extension(urn:orderbridge:extension:catalog-number).valueString:            RQ1-3

supply-status:
  codes:
    { pending: active, accepted: active, review: suspended, completed: completed, cancelled: cancelled,
      aborted: cancelled, replaced: cancelled, rejected: cancelled, error: entered-in-error }
