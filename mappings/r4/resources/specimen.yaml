Specimen:
  per: specimen
  id: [SPM-2.1.1 | SPM-2.2.1, SPM-4.1]
  within: patient
  elements:
    identifier (placer):          { from: SPM-2.1, merge: grow, with: { type: HL70203|PLAC } }
    identifier (filler):          { from: SPM-2.2, merge: grow, with: { type: HL70203|FILL } }
    identifier (other):           { from: SPM-31, merge: grow }
    status:                       { when: SPM-21, value: unsatisfactory, back: no }
    status (availability):        { from: SPM-20, table: specimen-availability }
    type:                         SPM-4
    subject:                      { link: Patient }
    accessionIdentifier:          SPM-30 | SAC-2
    receivedTime:                 SPM-18 | OBR-14
    collection.collector:         { link: Practitioner, from: OBR-10 | PRT(4=SC)-5 }
    note.text:                    SPM-14 + NTE-3
    collection.collectedPeriod:   { from: SPM-17, when: SPM-17.2 }
    collection.collectedDateTime: SPM-17.1 | OBR-7
    collection.quantity:          SPM-12 | OBR-9
    collection.method:            SPM-7
    collection.bodySite:          SPM-8
    container:                    { each: SAC, include: Container }
    container (with no SAC):      { when: not SAC, include: Container }
    extension(urn:orderbridge:extension:collection-site).valueCodeableConcept: SPM-10
    extension(urn:orderbridge:extension:site-modifier).valueCodeableConcept:   SPM-9
    extension(urn:orderbridge:extension:type-modifier).valueCodeableConcept:   SPM-5
    # A control or a pool must not pass for a patient's own specimen.
    extension(urn:orderbridge:extension:specimen-role).valueCodeableConcept:   { from: SPM-11, system: HL70369, when: SPM-11 != P }
    extension(urn:orderbridge:extension:handling).valueCodeableConcept:        { from: SPM-15, system: HL70376 }
    extension(urn:orderbridge:extension:container-count).valueInteger:         SPM-26
    extension(urn:orderbridge:extension:reject-reason).valueCodeableConcept:   { from: SPM-21, system: HL70490 }
    condition:                    { from: SPM-24, system: HL70493 }
    parent.identifier:            { from: SPM-3.1 | SPM-3.2, as: EntityIdentifier }
    request:                      { link: [ServiceRequest, BloodOrder], merge: grow, back: no }

# Before 2.5 there is no SPM, and the OBR describes the specimen.
SpecimenOfRequest:
  resource: Specimen
  per: OBR
  when: not SPM and (OBR-15.1 or OBR-14)
  id: [OBR-15.1 | OBR-4.1, OBR-7]
  elements:
    # Many senders write OBR-15 as code^text, though its second component is for additives.
    type (code^text):
      when: OBR-15.2 and not OBR-15.1.2 and not OBR-15.2.2 and OBR-15.2 != ACDA ACDB C32 C38 EDTA EDTK EDTN HEPA HEPL HEPN NAF NONE SST
      elements: { ...: { from: OBR-15.1, system: HL70070 }, text: OBR-15.2.1 }
      back: no
    type:                              { from: OBR-15.1, system: HL70070 }
    subject:                           { link: Patient }
    receivedTime:                      OBR-14
    collection.collector:              { link: Practitioner, from: OBR-10 }
    note.text:                         OBR-15.3
    collection.collectedDateTime:      OBR-7
    collection.quantity:               OBR-9
    collection.bodySite:               OBR-15.4
    container.additiveCodeableConcept: { from: OBR-15.2, system: HL70371, when: OBR-15.1.2 or OBR-15.2.2 or OBR-15.2 = ACDA ACDB C32 C38 EDTA EDTK EDTN HEPA HEPL HEPN NAF NONE SST }
    extension(urn:orderbridge:extension:site-modifier).valueCodeableConcept: OBR-15.5
