coding-systems:
  codes:
    DCM:     http://dicom.nema.org/resources/ontology/DCM
    NULLFL:  http://terminology.hl7.org/CodeSystem/v3-NullFlavor
    HL70078: http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation
    'HL7{nnnn}': 'http://terminology.hl7.org/CodeSystem/v2-{nnnn}'
