# yaml-language-server: $schema=../../../mappings/schema.json
#
# A site's own rows, laid over the shipped tables. From the project's folder, try:
#   orderbridge explain samples/overlay/order.hl7 --mappings samples/overlay/tables

Patient:
  elements:
    # Change a row: this site sends the language in ZPI-2, and in PID-15 only for older records.
    communication.language: { from: ZPI-2 | PID-15, as: CodeableConcept }

    # Remove a row: the social security number must not leave the hospital.
    identifier (SSN): none

    # Add a row: a field of a Z segment becomes an extension.
    extension(https://example.org/fhir/interpreter-needed).valueBoolean: ZPI-1
