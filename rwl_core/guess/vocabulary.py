"""What trials commonly record, and when. Patterns are of `names.words`."""

from rwl_core.columns.names import Hint

#: Traits that no treatment changes.
TRAIT = Hint(
    r"age|aged|age(yrs?|years?|gr|grp|group|cat|c|sq|months|mo)|edad",
    r"idade|alter|eta|leeftijd|alder|wiek|yas|usia",
    "sex|gender|male|female|woman|women|sexo|sexe|sesso|genero|geschlecht|geslacht|plec|cinsiyet",
    r"race|racial|ethnic\w*|raza|raca|etnia|black|white|asian|hisp\w*|caucasian|nationality",
    r"edu|educ\w*|schooling|escolaridade?|\w*bildung|opleiding|scolarita|literacy|religion|caste",
    "marital|married|estado civil|civil status|familienstand|handedness|year of birth|birth year",
    "region|rural|urban|residence",
    r"\w*(年龄|性别|年齢|性別|民族|学历|文化程度|婚姻)\w*|возраст|пол|나이|성별",
)
BODY = Hint(
    r"weight|wt|wtkg|bw|bodyweight|height|ht|stature|\w?bmi\w?|body mass( index)?|bsa|waist|wc|whr",
    "peso|talla|altura|estatura|altezza|imc|poids|taille|gewicht|grosse|lengte|kilo|boy",
    r"\w*(身高|体重|身長)\w*|вес|рост|имт",
)
#: Conditions that describe a patient on entry, although some trials record them again.
CONDITION = Hint(
    r"smok\w*|tobacco|cigarettes?|pack ?years?|alcohol\w*",
    r"drink(er|ing)|taba[cgq]\w*|fuma\w+|rauch\w+",
    r"employ\w*|unemploy\w*|occupation\w*|job|profession|income|ses|socio ?economic|insurance",
    "living|lives|residen(cy|t)|household|children|language|deprivation",
    r"diabet\w*|dm|t [12] dm?|hypertens\w*|hipertens\w*|htn|hta|hbp|(dys|hyper)lipid\w*|obes\w+",
    r"co ?morb\w*|charlson|cci|copd|asthma|ckd|cad|chd|ihd|chf|cvd|pvd|af|atrial fibrillation",
    r"(heart|lung|kidney|renal|liver|coronary|vascular|chronic|underlying) ?(\w+ )?diseases?",
    r"heart failure|hypothyroid\w*|allerg(y|ies)|hiv|medications?|statins?|frail\w*|dementia",
    r"asa|mallampati|nyha|killip|ecog|karno\w*|kps|performance status|ps|apache|saps|euroscore",
    r"diagnos[ie]s|a?etiolog\w+|indication|histolog\w+|subtype|cell ?type|stage|staging|tnm|figo",
    r"gleason|^grade$|mets|tumou?r|nodes?|nodal|metasta\w+",
    r"her 2|genotype|mutation|blood (group|type)|laterality",
    r"(post|pre)? ?menop\w*|parity|gravid\w*",
    r"(nulli|primi|multi)par\w+|dominant|affected side|side$",
    r"(disease|illness|symptoms?|pain) duration",
    r"duration (of )?(the )?(disease|illness|symptoms?|pain)",
    r"(time|years|months|days) (since|from) (\w+ )?(diagnosis|onset|injury|stroke)|symptom onset",
    r"gestation(al)?( age| weeks?)?|cancer|naive|(years of )?experience",
    r"(type of|kind of) (surgery|operation)|(surgery|operation) type|disease (severity|type)",
    r"\w*(吸烟|饮酒|高血压|糖尿病|病程|职业|诊断|分期)\w*",
)
#: Measurements that may be taken at any visit.
MEASUREMENT = Hint(
    "sbp|dbp|bp|map|systolic|diastolic|blood pressure|hr|heart rate|pulse|temp|temperature|spo 2",
    r"hb|hgb|ha?emoglobin|hct|wbc|plt|platelets?",
    r"neutrophils?|lymphocytes?|creat\w*|s?cr|e? ?gfr|bun",
    r"urea|albumin|alb|bili\w*|alt|ast|alp|ggt|ldh|inr|crp|esr|ferritin|sodium|potassium|calcium",
    r"glucose|fpg|fbg|fbs|hb ?a 1 c|insulin|chol\w*|tc|tg|trig\w*|ldl|hdl|uric acid|psa|tsh|bnp",
    "lvef|ef|ejection fraction|fev|fvc|cd 4|viral load|nihss|gcs|sofa|mmse|moca",
)
#: Words that can stand beside any of those without changing what the column measures.
FILLER = Hint(
    r"\d+|[a-z]|in|of|the|at|or|and|per|is|yes|no|yn|years?|yrs?|months?|anos|jahre|ans|kg|cm|lbs?",
    r"patients?|pt|pat|participants?|subject|child",
    r"mother|father|maternal|paternal|parent|caregiver",
    r"status|level|highest|attain\w+|group|grp|cat|categor\w+|class\w*|band|range|code|coded|bin",
    r"binary|dummy|num|calc\w*|recoded?|centered|centred",
    r"log|ln|dem|demo|demog\w*|body|origin|other",
    "size|duration|use|type|score|index|disease|mellitus|current|number|physical|ps|sq|squared",
    "over|under|above|below|gt|ge|lt|than|older|school|completed|biological|self|reported|onset",
)

#: Things that are usually part of the treatment or follow it, wherever the file has them.
PROCEDURE = Hint(
    r"(surg\w+|operat\w+|op|ana?esth\w+|anes|proced\w+"
    r"|intub\w+|clamp\w*|bypass|cpb|isch\w+|infusion"
    r"|tourniquet|pneumoperitoneum|ventilat\w+|insertion"
    r"|treatment|therapy|labou?r|block|hospital\w*)"
    r" (\w+ )?(time|duration|length|min|minutes|days)",
    r"(duration|length|time) (of )?(the )?(\w+ )?(surg\w+"
    r"|operat\w+|op|ana?esth\w+|proced\w+|labou?r"
    r"|ventilat\w+|treatment|therapy|block|hospital\w*)|(op|surg\w*|anes\w*)(time|dur\w*)",
    r"blood ?loss|ebl|bleed\w*|transfus\w+|fluids?|crystalloids?|colloids?|urine (output|volume)",
    r"dos(e|es|age|is)|cycles|attempts?|received|given",
    r"administered|required|requirement|consumption",
    r"propofol|\w*fentan[yi]l|morphine|ephedrine|phenylephrine|atropine|vasopressors?|sevoflurane",
    r"nausea|vomit\w*|pruritus|shivering|hypotension|bradycardia|dizziness|delirium|sedation|icu",
    r"delivery|ca?esarean|birth ?weight|neonat\w+|newborn|baby|oocytes?|embryos?|conversion|visits",
    r"neutropenia|thrombocytopenia|leu[ck]openia|diarrho?ea|rash|mucositis|alopecia|grade [345]",
    r"^(max|maximum|peak)(?! (exp|flow|vo|grip|torque|power|oxygen|volunt))",
    r"cpb|grafts|harvested|margins?|^y?p ?[tn]\b",
    r"onset (of|time)|(sensory|motor) (block|onset)|bromage|(duration of|first) analges\w+",
    r"^(time|duration)$|^(nadir|worst|new|cumulative)|\w*(手术时间|麻醉时间|出血量|住院)\w*",
)
SURGERY = Hint(
    r"asa|surgery|surgical|ana?esth\w+|operation|(post|intra) ?op\w*"
    r"|pacu|pod|ponv|cirugia|cpb|euroscore|incision|laparosc\w+|\w+ectomy"
)
#: Scores first taken on waking from surgery, at a time that files then call 0 or 1.
ON_WAKING = Hint(
    r"\w*pain|vas|nrs|vrs|eva|flacc|cough|throat|hoarse\w*|ramsay|rass|aldrete|agitation"
)
#: The names that textbooks and simulations give to covariates.
COVARIATE = Hint(r"^[xz] \d+$|^(cov|covar|covariate|predictor|feature)s?( \w+)?$")


def is_just(kind: Hint, text: str) -> bool:
    """Return whether the text is only of this kind: "age in years", but not "age at delivery"."""
    return kind(text) and not FILLER.without(kind.without(text))
