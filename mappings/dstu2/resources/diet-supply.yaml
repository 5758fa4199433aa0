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
    status:                 { from: $status, table: diet-status }
    allergyIntolerance:     { link: AllergyIntolerance }
    foodPreferenceModifier: { each: ODS, when: ODS-1 = P, from: ODS-3 }
    oralDiet.type:          { each: ODS, when: ODS-1 = D or ODS-1 != S P, from: ODS-3 }
    oralDiet.schedule:      { each: TQ1 | ORC-7, include: Schedule }
    oralDiet.schedule (TQ): { when: not TQ1 and not $status, include: Schedule } # for the way back
    oralDiet.instruction:   { from: ODS-4 + ODT-3, join: '; ', back: ODS-4 }
    supplement.type:        { each: ODS, when: ODS-1 = S, from: ODS-3 }
    extension(urn:orderbridge:extension:service-period).valueCodeableConcept:   { from: ODS-2 + ODT-2, back: ODS-2 }
    extension(urn:orderbridge:extension:tray).valueCodeableConcept:             { from: ODT-1, system: HL70160 }
    extension(urn:orderbridge:extension:note).valueString:                      { from: NTE-3, join: "\n" }
    extension(urn:orderbridge:extension:supporting-information).valueReference: { link: [Answer, Condition] }

SupplyRequest:
  per: test
  when: $request = supply
  elements:
    include:             OrderNumbers
    patient:             { link: Patient }
    source:              { link: Practitioner, from: ORC-12 | PRT(4=OP)-5 }
    date:                { from: ORC-9, merge: keep }
    status:              { from: $status, table: supply-status }
    orderedItem:         { link: SupplyItem }
    supplier:            { link: Producer, from: RQ1-4 }
    when.schedule.event: RQD-10
    extension(urn:orderbridge:extension:quantity).valueQuantity:                { include: SupplyQuantity, needs: value }
    extension(urn:orderbridge:extension:deliver-to).valueCodeableConcept:       RQD-9
    extension(urn:orderbridge:extension:note).valueString:                      { from: NTE-3, join: "\n" }
    extension(urn:orderbridge:extension:supporting-information).valueReference: { link: [Answer, Condition] }

SupplyItem:
  resource: Device
  per: link
  when: RQD-2 or RQD-3 or RQD-4
  elements:
    type:         RQD-2 | RQD-3 | RQD-4
    manufacturer: RQ1-2.2 | RQ1-2.1
    model:        RQ1-3

supply-status:
  codes:
    { pending: requested, accepted: requested, review: requested, completed: completed,
      cancelled: cancelled, aborted: cancelled, replaced: cancelled, rejected: failed, error: failed }
