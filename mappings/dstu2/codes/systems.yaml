# Before R4, HL7's own coding systems had other URIs.
coding-systems:
  codes:
    DCM:         http://nema.org/dicom/dicm
    NULLFL:      http://hl7.org/fhir/v3/NullFlavor
    HL70078:     none
    'HL7{nnnn}': 'http://hl7.org/fhir/v2/{nnnn}'
