library SepsisWorkup version '1.0.0'

using FHIR

include FHIRHelpers

context Patient

define Indication: 'Suspected sepsis'

define "Culture Instruction":
  if AgeInYears() < 18 then 'Draw before antibiotics. Use paediatric bottles.'
  else 'Draw before antibiotics.'
