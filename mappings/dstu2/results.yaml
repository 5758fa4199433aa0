# The categories of observations. common/results.yaml has the rules that choose one.

observation-categories:
  open: yes
  system: http://hl7.org/fhir/observation-category
  codes: { laboratory: laboratory|Laboratory, imaging: imaging|Imaging, procedure: procedure|Procedure, exam: exam|Exam }

# The LOINC codes of FHIR's vital signs profile.
vital-signs:
  open: yes
  system: http://hl7.org/fhir/observation-category
  codes:
    { 9279-1: vital-signs, 8867-4: vital-signs, 2708-6: vital-signs, 59408-5: vital-signs, 8310-5: vital-signs,
      8302-2: vital-signs, 9843-4: vital-signs, 29463-7: vital-signs, 39156-5: vital-signs,
      85354-9: vital-signs, 8480-6: vital-signs, 8462-4: vital-signs }
