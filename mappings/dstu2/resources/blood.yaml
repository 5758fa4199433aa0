# A blood product is ordered (BPO), dispensed (BPX) and transfused (BTX).
# A unit is known by its donation and component; a commercial product by its lot and the time.

BloodOrder:
  resource: ProcedureRequest
  per: test
  when: $request = blood
  elements:
    include:               OrderNumbers
    subject:               { link: Patient }
    code:                  BPO-2
    code (of the unit):    { from: BPX-6 | BPX-8 | BTX-3 | BTX-5, back: no }
    reasonCodeableConcept: { from: BPO-13, system: HL70509 }
    scheduledDateTime:     BPO-7
    scheduledTiming:       { each: TQ1 | ORC-7, include: Schedule }
    scheduledTiming (TQ):  { when: not TQ1 and not $status, include: Schedule } # for the way back
    encounter:             { link: Encounter }
    status:                { from: $status, table: procedure-request-status }
    notes:                 { each: NTE, include: Note, needs: text, merge: grow }
    orderedOn:             { from: ORC-9, when: $kind = order, merge: keep }
    orderer:               { link: Practitioner, from: ORC-12 | PRT(4=OP)-5 }
    priority:              { from: TQ1-9 | ORC-7.6, table: priority, clear: ORC-1 = XO and $side = placer and (TQ1-9 or ORC-7.6) }
    priority (default):    { when: ORC-1 = XO and $side = placer and (TQ1 or ORC-7) and not (TQ1-9 or ORC-7.6), value: routine, back: no }
    extension(urn:orderbridge:extension:quantity).valueQuantity:                { elements: { value: BPO-4 } }
    extension(urn:orderbridge:extension:amount).valueQuantity:                  { elements: { value: BPO-5, ...: { from: BPO-6, as: Units } }, needs: value }
    extension(urn:orderbridge:extension:processing).valueCodeableConcept:       { from: BPO-3, system: HL70508 }
    extension(urn:orderbridge:extension:timing).valueTiming:                    { each: TQ1 | ORC-7, when: TQ1 repeats or not TQ1 and ORC-7 repeats, include: Schedule, back: no }
    extension(urn:orderbridge:extension:dispense-time).valueDateTime:           BPO-10
    extension(urn:orderbridge:extension:informed-consent).valueBoolean:         BPO-14
    extension(urn:orderbridge:extension:supporting-information).valueReference: { link: [Answer, Condition] }
    # Tells it from any other procedure when it has none of the extensions above.
    extension(urn:orderbridge:extension:request-kind).valueCode:                { from: $request, when: not BPO-4 }

BloodDispense:
  resource: MedicationDispense
  per: BPX
  id: [BPX-5.1 | BPX-17.1 | BPX-4, BPX-6.1 | BPX-8.1, BPX-10.1, BPX-17.1]
  elements:
    identifier:       BPX-5 | BPX-17
    status (deleted): { when: BPX-3 = D W, value: entered-in-error }
    status:           { from: BPX-2, table: blood-dispense-status, else: in-progress, back: no }
    patient:          { link: Patient }
    dispenser:        { link: Practitioner, from: BPX-21 }
    include (item):   DispensedUnit
    note:             { from: NTE-3, join: "\n" }
    extension(urn:orderbridge:extension:request).valueReference:               { link: BloodOrder }
    extension(urn:orderbridge:extension:disposition).valueCodeableConcept:     { from: BPX-2, system: HL70510 }
    extension(urn:orderbridge:extension:special-testing).valueCodeableConcept: BPX-12
    extension(urn:orderbridge:extension:amount).valueQuantity:                 { elements: { value: BPX-15, ...: { from: BPX-16, as: Units } }, needs: value }

Transfusion:
  resource: Procedure
  per: BTX
  id: [BTX-2.1 | BTX-16 | BTX-13, BTX-3.1 | BTX-5.1, BTX-7.1]
  elements:
    identifier:                 BTX-2
    subject:                    { link: Patient }
    status (deleted):           { when: BTX-12 = D W, value: entered-in-error }
    status (interrupted):       { when: BTX-19, value: aborted, back: no }
    status:                     { from: BTX-11, table: transfusion-status, back: no }
    category:                   { value: 'SCT|116859006|Transfusion of blood product' }
    code:                       BTX-3 | BTX-5 | BPO-2
    notPerformed:               { from: BTX-11, table: not-transfused, back: no }
    performer.actor:            { link: Practitioner, from: BTX-14, with: { role: { text: Administrator } } }
    performer.actor (verifier): { link: Practitioner, from: BTX-15, with: { role: { text: Verifier } } }
    performedPeriod:            { elements: { start: BTX-16, end: BTX-17 } }
    performedDateTime:          BTX-13
    encounter:                  { link: Encounter }
    complication:               { from: BTX-18, system: HL70514 }
    request:                    { link: BloodOrder }
    notes:                      { each: NTE, include: Note, needs: text }
    used:                       { link: Medication }
    extension(urn:orderbridge:extension:disposition).valueCodeableConcept:  { from: BTX-11, system: HL70513 }
    extension(urn:orderbridge:extension:interruption).valueCodeableConcept: { from: BTX-19, system: HL70515 }
    extension(urn:orderbridge:extension:quantity).valueQuantity:            { elements: { value: BTX-8 } }
    extension(urn:orderbridge:extension:amount).valueQuantity:              { elements: { value: BTX-9, ...: { from: BTX-10, as: Units } }, needs: value }

# HL7 table 0513
transfusion-status:
  codes: { TX: completed, TR: completed, TS: in-progress, TI: aborted, RA: aborted, RL: aborted, WA: aborted }
