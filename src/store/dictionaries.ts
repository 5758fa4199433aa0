/**
 * The preset dictionaries of deflate (RFC 1950, section 2.2): text that stored values are likely
 * to repeat, with the commonest last. They only save space, and any value can be stored.
 * Stored values cannot be read without their dictionary, so a change needs a new format.
 */

const dictionary = (text: string): Buffer => Buffer.from(text.replaceAll('\n', ''));

/** The results of the commonest laboratory panels: the blood count and the metabolic panel. */
const ANALYTES = `
  6690-2 Leukocytes, 789-8 Erythrocytes, 718-7 Hemoglobin, 4544-3 Hematocrit, 777-3 Platelets,
  1975-2 Bilirubin, 2885-2 Protein, 1742-6 Alanine aminotransferase, 6768-6 Alkaline phosphatase,
  19123-9 Magnesium, 2777-1 Phosphate, 1751-7 Albumin, 17861-6 Calcium, 2345-7 Glucose, 2160-0 Creatinine,
  3094-0 Urea nitrogen, 2028-9 Carbon dioxide, 2075-0 Chloride, 2823-3 Potassium, 2951-2 Sodium`;

const analytes = (form: string): string => ANALYTES.replace(/\s+(\S+) ([^,]+),?/g, form);

/** For the JSON of resources. */
export const RESOURCES = dictionary(`
${analytes('$1","display":"$2"}],"text":"$2"},"')}
{"resourceType":"MedicationOrder"MedicationRequest","dosageInstruction":[{"timing":{"repeat":{"frequency":1,"period":1,"periodUnit":"route":"doseQuantity":
{"resourceType":"Encounter","class":{"system":"http://terminology.hl7.org/CodeSystem/v3-ActCode","period":{"start":"end":"location":[{"participant":[{"individual":
{"resourceType":"Specimen","collection":{"collectedDateTime":"receivedTime":"http://snomed.info/sct","specimen":{"reference":"Specimen/"encounter":{"reference":"Encounter/
"extension":[{"url":"urn:orderbridge:extension:","valueString":"note":[{"text":"valueCodeableConcept":"presentedForm":[{"contentType":"text/plain; charset=utf-8","data":"
"address":[{"use":"home","line":["],"city":"","state":"","postalCode":"telecom":[{"system":"phone","value":"system":"urn:oid:2.16.840.1.113883.preliminary"corrected"
{"resourceType":"Practitioner","id":"prefix":["Dr"]}}{"resourceType":"Organization","id":"http://hl7.org/fhir/v2/0203","code":"MR"}]},"name":[{"family":["
{"resourceType":"Order","id":"","identifier":[{"type":{"coding":[{"system":"http://hl7.org/fhir/identifier-type","code":"PLAC"}]},"assigner":{"display":"
"}],"date":"20"},"source":{"reference":"Practitioner/"},"target":{"reference":"Organization/
"},"when":{"code":{"coding":[{"system":"http://hl7.org/fhir/v2/0485","code":"R"}]}},"detail":[{"reference":"DiagnosticOrder/-t"}]}
{"resourceType":"OrderResponse","id":""}],"request":{"reference":"Order/","orderStatus":"pending"}","orderStatus":"completed","who":{"reference":"Organization/"},"fulfillment":[{"reference":"DiagnosticReport/
{"resourceType":"DiagnosticOrder","id":""},"orderer":{"reference":"Practitioner/"},"status":"requested","priority":"routine","item":[{"code":{"coding":[
"category":{"coding":[{"system":"http://hl7.org/fhir/v2/0074","code":"LAB","display":"Laboratory"}]},"request":[{"reference":"DiagnosticOrder/
"category":{"coding":[{"system":"http://hl7.org/fhir/observation-category","code":"laboratory","display":"Laboratory"}]},"interpretation":{"coding":[{"system":"http://hl7.org/fhir/v2/0078","code":"N"}]},
{"resourceType":"Patient","id":"","identifier":[{"type":{"coding":[{"system":"http://terminology.hl7.org/CodeSystem/v2-0203","code":"MR"}]},"assigner":{"display":"
"}],"name":[{"family":"","given":[""]}],"gender":"male"female","birthDate":"19
{"resourceType":"Task","id":"-r","identifier":[{"type":{"coding":[{"system":"http://terminology.hl7.org/CodeSystem/v2-0203","code":"PLAC"}]},"assigner":{"display":"FILL"}]},"assigner":{"display":"
"}],"lastModified":"20","basedOn":[{"reference":"ServiceRequest/-t"}],"focus":{"reference":"ServiceRequest/
"},"status":"requested","businessStatus":{"coding":[{"system":"http://hl7.org/fhir/order-status","code":"completed"}]},"intent":"order","priority":"routine","code":{"coding":[{"system":"http://hl7.org/fhir/CodeSystem/task-code","code":"fulfill"}]},"for":{"reference":"Patient/
"},"requester":{"reference":"Practitioner/"},"authoredOn":"20","owner":{"reference":"Organization/"},"output":[{"type":{"text":"Report"},"valueReference":{"reference":"DiagnosticReport/
{"resourceType":"ServiceRequest","id":"-t","identifier":["},"status":"active","priority":"routine","intent":"order","code":
{"resourceType":"DiagnosticReport","id":""}],"status":"final","category":[{"coding":[{"system":"http://terminology.hl7.org/CodeSystem/v2-0074","code":"LAB","display":"Laboratory"}]}],
","issued":"20","performer":[{"reference":"Organization/-t"}],"result":[{"reference":"Observation/"},{"reference":"Observation/
{"resourceType":"Observation","id":"","status":"final","category":[{"coding":[{"system":"http://terminology.hl7.org/CodeSystem/observation-category","code":"laboratory","display":"Laboratory"}]}],
"code":{"coding":[{"system":"http://loinc.org","code":"","display":""}],"text":""},"subject":{"reference":"Patient/"},"effectiveDateTime":"20:00:00+00:00","valueQuantity":{"value":
,"unit":"mg/dL","system":"http://unitsofmeasure.org","code":"mg/dL"},"interpretation":[{"coding":[{"system":"http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation","code":"N"}]}],"referenceRange":[{"low":{"value":
,"unit":"mmol/L","system":"http://unitsofmeasure.org","code":"mmol/L"},"high":{"value":"},"text":"
`);

/** For the JSON of the ledger's entries. */
export const ENTRIES = dictionary(`
"types":["Order","OrderResponse","DiagnosticOrder","DiagnosticReport","Observation"]"stage":"preliminary"
[1,[{"order":"","authority":{"name":"","universalId":""},"scope":{"name":"","universalId":""}}]]
[1,[{"from":{"application":{"name":""}},"to":{"application":{"name":"","universalId":""}},"orders":["
[1,{"id":"","family":"general","scope":{"name":"","universalId":""},"patient":{"id":"","identifiers":[{"value":"
","universalId":""},"type":"MR"}],"birthDate":"19","name":""},"fillers":[{"application":{"name":"","universalId":""},"facility":{"name":"
","universalId":""}}],"fillerNumbers":[{"value":"","authority":{"name":"","universalId":""},"type":""}],"responses":[{"id":"
-r","answered":true,"status":"completed","filler":0}],"tests":[{"id":"-t","status":"completed","code":""}],"reports":[{"suffix":"d","key":"^","number":"
","filler":0,"observations":[{"version":{"sent":17,"stage":"final","within":"final"},"suffixes":["o"]}],"version":{"sent":17,"stage":"final"},"observedAt":2
}],"events":[{"stated":17,"sent":17000,"side":"placer","filler":0,"control":"NW","status":"pending","codes":[""],"system":"LN"},{"sent":17
000,"side":"filler","filler":0,"control":"RE","status":"completed","codes":[""],"report":"d"control":"SC","status":"accepted"}
],"types":["Task","ServiceRequest","DiagnosticReport","Observation"],"placer":{"application":{"name":"
","universalId":""}},"placerNumber":{"value":"","authority":{"name":"","universalId":""},"type":""}}]
`);

/** What short entries are made of, one phrase a line. There is room for 32. See sql/entry-format.ts. */
export const ENTRY_PHRASES = `
[1,[{"order":"
","authority":{"name":"
","universalId":""},"scope":{"name":"
","universalId":""},"issuer":{"name":"
","universalId":""}}]]
","universalId":"
[1,[{"from":{"application":{"name":"
","universalId":""},"facility":{"name":"
","universalId":""}},"to":{"application":{"name":"
","universalId":""}},"orders":["
"],"at":
[1,[{"patient":"
","scope":"
"}]]
[1,{"describedAt":
,"describedBy":"placer"}]
,"describedBy":"filler"}]
,"describedBy":"adt"
[1,{"sameAs":"
"},"scope":{"name":"
"},"facility":{"name":"
`
  .trim()
  .split('\n');

/** For messages and their replies. */
export const MESSAGES = dictionary(`
${analytes('|NM|$1^$2^LN||')}
||ADT^A08^ADT_A01|\rEVN|A08|\rPV1|1|O|||||\rNTE|1|L|\rSPM|1|||\rTQ1|1||||||\rDG1|1||\rIN1|1|||OML^O21^OML_O21|^^^^^^^^|AL|NE|
||ORM^O01^ORM_O01|\rORC|NW||||||^^^^^R||20||ORU^R01^ORU_R01|\rPID|1||^^^MR||\rORC|RE|||CM\rOBR|1|^LN|||20||||||||||||||||F
\rOBX|1|TX|\rOBX|1|ST|\rOBX|1|CWE|^SCT|\rOBX|1|NM|^LN|||mg/dL^^UCUM||N|||F\rOBX|2|NM||mmol/L^^UCUM|
00+0000||ACK^O01^ACK|+0000||ACK^R01^ACK|0000000|P|2.5.1\rMSA|AA|\r\0\0\0MSH|^~\\&|
`);
