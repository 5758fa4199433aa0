# The parts of the blood product tables that all releases share.

DispensedUnit:
  elements:
    type:                { value: 'urn:orderbridge:codes:dispense-type|blood|A blood product' }
    quantity.value:      BPX-14
    medicationReference: { link: Medication }
    whenPrepared:        { from: BPX-4, when: BPX-2 = RS RD, merge: keep }
    whenHandedOver:      { from: BPX-4, when: BPX-2 = DS }
    destination:         { link: Location, from: BPX-18 }
    receiver:            { link: Practitioner, from: BPX-20 }

# HL7 table 0510
blood-dispense-status:
  codes:
    { DS: completed, PT: completed, RD: in-progress, RS: in-progress, RQ: in-progress, RI: in-progress,
      RL: on-hold, RA: stopped, RE: stopped, CR: stopped, WA: stopped }
