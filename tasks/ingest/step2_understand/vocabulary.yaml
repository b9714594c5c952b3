# The trade's words, by section, meaning and language. To teach the reader a word, add it to the
# line of its language, after a comma, and run tests/tasks/ingest/test_vocabulary.py.
#
# Case, hyphens and apostrophes do not matter. Write a word with its accents: it is then known
# without them too, and ä as ae. Four signs save listing every form:
#
#   payé(e)(s)         what is in brackets may be left out, be it letters or a whole word
#   de/du              either of the words around a slash
#   recover*           any letters may follow, or come before
#   {period}           any of that language's words for it, in the section `parts`
#
# Beside its languages, a meaning may have:
#
#   not before         words before which it does not count, in a title
#   not after          likewise, but written out without the four signs
#   regex              a regular expression, for the few forms that words cannot describe
#
# A word that means something else in English goes under `false friends` as well. A line that
# begins with { or * needs quotes around it.

# Pieces of the phrases below.
parts:
  period:
    en: year, yr, half year, half, quarter, qtr, month, period, date, dt
    fr: année, exercice, semestre, trimestre, mois, période, date
    de: jahr, halbjahr, quartal, monat, periode, datum, tag
    es: año, ejercicio, semestre, trimestre, mes, período, fecha
    it: anno, esercizio, semestre, trimestre, mese, periodo, data
    pt: ano, exercício, semestre, trimestre, mês, período, data
    nl: jaar, halfjaar, kwartaal, maand, periode, datum
  of:
    en: of
    fr: de, du, des, d', de la, de l'
    de: der, des
    es: de, del, de la, de los
    it: di, del, dei, della, dell', d'
    pt: de, do, da, dos, das
    nl: van
  loss:  # may stand before or after a measure
    en: loss(es), claim(s), amount, amt
    fr: montant(s), sinistre(s)
    de: schaden, schäden, betrag
    es: importe, monto, siniestro(s)
    it: importo, sinistro, sinistri
    pt: valor, montante, sinistro(s)
    nl: schade(n), bedrag
  case:
    en: case(s), (case) reserve(s), (case) outstanding(s), outstanding/os reserve(s), os(s)
    fr: provision(s), psap, provision(s) dossier(s), provision(s) pour sinistres (à) (payer)
    de: (einzel)rückstellung(en), (einzel)reserve(n), einzelschadenreserve(n)
    es: reserva(s), provisión, provisiones, pendiente(s), reserva(s) pendiente(s)
    it: riserva, riserve, riservato
    pt: reserva(s), provisão, provisões, psl, pendente(s)
    nl: voorziening(en), reserve(s), dossierreserve(s)

# The whole heading of a column, or a type of transaction. Spaces do not matter here.
headings:
  segment:
    en: segment (name/id/code), (legal) entity, company, insurer, region, grcode
    fr: entité, société, compagnie, assureur
    de: gesellschaft, unternehmen, versicherer
    es: segmento, entidad, compañía, aseguradora
    it: segmento, compagnia, società, impresa
    pt: segmento, entidade, companhia, seguradora
    nl: entiteit, maatschappij, verzekeraar
  line:
    en: lob, line of business, business line, class of business, (reserving) class, product
    fr: branche, ligne d'activité, produit
    de: sparte, (versicherungs)zweig, geschäftsbereich, produkt
    es: ramo, línea de negocio, producto
    it: ramo, linea di business/attività, prodotto
    pt: ramo, linha de negócio(s), produto
    nl: branche, productgroep
  origin:
    en: origin/accident/acc/loss/occurrence/incident {period}, ay, aq, date of loss, dol,
      year(s) in which losses were incurred
    fr: survenance, {period} ({of}) survenance/origine/sinistre/accident
    de: schaden(s)/anfall/schadenanfall/ereignis/eintritts/unfall {period}
    es: ocurrencia, {period} ({of}) ocurrencia/origen/siniestro/accidente
    it: accadimento, generazione, {period} ({of}) accadimento/avvenimento/generazione/sinistro
    pt: ocorrência, {period} ({of}) ocorrência/origem/sinistro/acidente
    nl: schade/ongeval(s)/voorval {period}
  valuation:
    en: valuation/val/evaluation/eval/calendar/asof/asat/accounting ({period}), cy
    fr: arrêté, {period} ({of}) arrêté/évaluation/inventaire/observation/comptable/calendaire
    de: (bewertungs/bilanz) stichtag, bewertungs/kalender/bilanz/geschäfts {period}
    es: "{period} ({of}) valoración/valuación/evaluación/corte/cierre/calendario/contable"
    it: "{period} ({of}) valutazione/bilancio/calendario/contabile"
    pt: "{period} ({of}) avaliação/referência/calendário/contábil, data base"
    nl: waarderings/peil/kalender/balans {period}, boekjaar
  transaction:  # the date of one, which serves as its valuation
    en: transaction/trans/txn/payment/paid/posting/booking/movement {period}
    fr: "{period} ({of}) paiement/règlement/mouvement/opération/transaction/comptabilisation"
    de: zahlungs/buchungs/transaktions/bewegungs {period}, zahldatum
    es: "{period} ({of}) pago/movimiento/transacción/operación"
    it: "{period} ({of}) pagamento/movimento/operazione/registrazione"
    pt: "{period} ({of}) pagamento/movimento/transação/lançamento"
    nl: betaal/betalings/boekings/transactie/mutatie {period}, boekdatum
  age:
    en: age/lag/maturity (in) (year(s)/quarter(s)/month(s)),
      development/dev age/lag (in) (year(s)/quarter(s)/month(s))
    fr: délai/âge en années/trimestres/mois
    de: alter in jahren/quartalen/monaten, verzögerung
    es: retardo, desfase, edad en años/trimestres/meses
    it: antidurata, differimento
    pt: defasagem, idade em anos/trimestres/meses
    nl: vertraging, looptijd in jaren/kwartalen/maanden
  development:  # an age or a valuation
    en: development/dev ({period}), development/dev {period}s, dy
    fr: ({period}(s)) ({of}) développement/déroulement
    de: abwicklung, entwicklung, abwicklungs/entwicklungs {period}(e)
    es: ({period}(s)) ({of}) desarrollo, meses de desarrollo
    it: ({period}) ({of}) sviluppo, anni/mesi di sviluppo
    pt: ({period}(s)) ({of}) desenvolvimento, meses de desenvolvimento
    nl: ontwikkeling, afwikkeling, ontwikkel(ings)/afwikkel(ings)/uitloop {period}
  claim:
    en: claim id/no/nr/num/number/ref/reference
    fr: numéro/num/no/n/id/réf/référence ({of}) sinistre/dossier
    de: schaden(s) nummer/nr/id
    es: número/num/no/n/id ({of}) siniestro/expediente
    it: numero/num/nr/n/id ({of}) sinistro
    pt: número/num/no/n/id ({of}) sinistro/processo
    nl: schade/dossier nummer/nr/id
  paid:
    en: ({loss}) paid/payment(s) ({loss})
    fr: ({loss}) ({of}) payé(s)/paiement(s)/règlement(s)/réglé(s)
    de: ({loss}) (aus)zahlung(en)/bezahlt(e)/gezahlt(e) ({loss}), zahlbetrag, zahlungsbetrag
    es: ({loss}) ({of}) pagado(s)/pago(s)
    it: ({loss}) ({of}) pagato/pagati/pagamento/pagamenti
    pt: ({loss}) ({of}) pago(s)/pagamento(s)
    nl: ({loss}) (uit)betaald(e)/betaling(en)/uitkering(en) ({loss})
  reported:
    en: ({loss}) reported ({loss}), ({loss}) case incurred ({loss}), rpt/rptd loss(es)/amount/amt
    fr: charge(s) ({of}) (sinistre(s)/dossier(s)), charge totale, charge dossier dossier
    de: (schaden/gesamt) aufwand/aufwendungen
    es: ({loss}) incurrido(s)
    it: onere ({of}) (sinistri), costo ({of}) sinistri, costo complessivo
    pt: ({loss}) incorrido(s)
    nl: schadelast(en)
  incurred:  # other languages have one word for this and for reported claims, unless they add IBNR
    en: ({loss}) incurred/incur ({loss})
    fr: charge(s) avec ibnr
    de: (schaden)aufwand inkl/mit ibnr
    es: incurrido(s) con ibnr
    it: onere con ibnr
    pt: incorrido(s) com ibnr
    nl: schadelast incl/met ibnr
  case_movement:
    en: "{case} movement(s)/change(s)/delta(s), change/movement in {case}"
    fr: variation/mouvement ({of}) {case}
    de: (ver)änderung ({of}) {case}, {case}(s) (ver)änderung/bewegung
    es: variación/movimiento ({of}) {case}
    it: variazione/movimento ({of}) {case}
    pt: variação/movimento ({of}) {case}
    nl: mutatie {case}, {case} mutatie
  case_balance:
    en: "{case} balance, closing {case}"
    fr: solde ({of}) {case}, {case} de clôture
    de: "{case}(s) stand/bestand/saldo"
    es: saldo ({of}) {case}
    it: saldo ({of}) {case}, {case} finale/residua
    pt: saldo ({of}) {case}
    nl: stand/saldo {case}
  case:  # a movement or a balance
    en: "{case} ({loss})"
    fr: ({loss}) ({of}) {case} ({loss})
    de: ({loss}) {case}
    es: ({loss}) ({of}) {case} ({of}) (siniestros)
    it: ({loss}) {case} ({loss})
    pt: ({loss}) ({of}) {case} ({of}) (sinistros)
    nl: ({loss}) {case}
  premium:
    en: (net/gross) (earned) prem(ium)(s) (net/earned), ep, nep
    fr: prime(s)/cotisation(s) (acquise(s)) (brute(s)/nette(s))
    de: (verdiente) (brutto/netto) prämie(n)/beitrag/beiträge
    es: prima(s) (devengada(s)/imputada(s)/ganada(s)) (bruta(s)/neta(s))
    it: premio/premi (lordi/netti) (di) competenza, premio, premi
    pt: prêmio(s) (ganho(s)/adquirido(s)) (bruto(s)/líquido(s))
    nl: (bruto/netto) (verdiende) premie(s)
  measure:
    en: (transaction/txn/amount/movement) type, metric
    fr: type/nature ({of}) mouvement/opération/transaction/montant
    de: typ, buchungs/bewegungs/transaktions/betrags art/typ
    es: tipo, tipo ({of}) movimiento/transacción/operación/importe
    it: tipo, tipo ({of}) movimento/operazione/importo
    pt: tipo, tipo ({of}) movimento/transação/lançamento/valor
    nl: soort, mutatie/transactie/boekings soort/type, soort mutatie/transactie/boeking
  amount:
    en: value(s), loss(es), amt, transaction amount
    fr: montant(s), valeur
    de: (buchungs/schaden) betrag, wert
    es: importe, monto, valor, cuantía
    it: importo, valore, ammontare
    pt: valor, montante
    nl: (schade) bedrag, waarde
  currency:
    en: curr
    regex: (?!.*(paid|amount|incurred|reserve|premium)).*(currency|ccy)(code)?
    fr: (code) devise, monnaie
    de: währung
    es: moneda, divisa
    it: divisa, valuta
    pt: moeda
    nl: valuta, munt(eenheid)
  unit:
    en: unit(s), scale
    fr: unité, échelle
    de: einheit
    es: unidad, escala
    it: unità di misura
    pt: unidade, escala
    nl: eenheid
  basis:
    en: (reinsurance/ri) basis, gross (or) net
    fr: brut (ou) net
    de: brutto (oder) netto
    es: bruto (o) neto
    it: lordo (o) netto
    pt: bruto (ou) líquido
    nl: bruto (of) netto

# Headings that are taken only while their role has no other column.
vague headings:
  origin:
    en: year, period, underwriting/uw/policy/treaty year/yr, uwy
    fr: année, exercice, période, année/exercice ({of}) souscription
    de: jahr, periode, zeichnungsjahr, vertragsjahr
    es: año, ejercicio, período, año ({of}) suscripción
    it: anno, esercizio, periodo, anno ({of}) sottoscrizione
    pt: ano, exercício, período, ano ({of}) subscrição
    nl: jaar, periode, tekenjaar
  valuation:
    en: date
    fr: date
    de: datum
    es: fecha
    it: data (di) riferimento
    pt: data ({of}) posição
    nl: datum
  premium:
    en: (gross/net) written prem(ium)(s), (gross/net) premium(s) written, gwp, nwp
    fr: prime(s)/cotisation(s) émise(s)
    de: gebuchte (brutto/netto) prämie(n)/beiträge
    es: prima(s) emitida(s)/suscrita(s)
    it: premi (lordi) emessi/contabilizzati
    pt: prêmio(s) emitido(s)
    nl: geboekte/geschreven premie(s)

# Whole headings and values that have no role, but tell something of the rows.
columns:
  corner:  # left of a wide table's ages
    en: index, unnamed 0, ay*, acc*, origin*, loss*, uw*, year*, age*, dev*, lag*, paid*,
      reported*, incurred*
    fr: année*, exercice*, survenance*
    de: jahr*, anfall*, schadenjahr*
    es: año, año de*, ocurrencia*
    it: anno, anno di*, generazione*
    pt: ano, ano de*, ocorrência*
    nl: jaar*, schadejaar*
  counted:  # stands beside numbers of claims
    en: closed, open, settled, outstanding count
    fr: clos, ouverts
    de: geschlossen, offen
    es: cerrados, abiertos
    it: chiusi, aperti
    pt: encerrados, abertos
    nl: gesloten, afgewikkeld
  no payment:  # a ledger's type of row, or its sheet
    en: "{case}, res, rsv, rec, recover*, salv*, subro*"
    fr: "{case}, recours*"
    de: (schaden) {case}, regress, regresse*
    es: "{case}, recobro*, recupera*"
    it: "{case}, recuper*, rivalsa"
    pt: "{case}, ressarcimento*"
    nl: (schade) {case}, verhaal, regres
  kind of row:
    en: "*type, *code, *kind, *category, tran(s)/txn/transaction cd/tp"
    fr: type de*, nature de*
    de: art, *typ, *ungsart
    es: tipo*, concepto
    it: tipo*, causale
    pt: tipo*, natureza
    nl: soort*, *soort
  void:  # anywhere in a value, or in the heading of a column of yes and no
    en: void(ed), reversed, reversal, cancel(l)ed, stopped, bounced, deleted
    fr: annulé(e), annulation, extourné(e)
    de: storno, storniert
    es: anulado, anulada
    it: annullato, stornato
    pt: estornado, estorno, anulado
    nl: geannuleerd, gestorneerd
  "yes":
    en: y, yes, true, t, x, 1
    fr: o, oui, vrai
    de: j, ja, wahr
    es: s, sí
    it: s, sì
    pt: s, sim
    nl: j, ja, waar
  part of claim:
    en: coverage/cover/claimant/feature/exposure/subclaim/peril (id/no/nr/num/number/code/name/type),
      headofdamage/reservetype/costtype (id/no/nr/num/number/code/name/type)
    fr: (code) garantie, victime
    de: deckung, teilschaden, anspruchsteller
    es: cobertura, garantía, reclamante
    it: garanzia, partita, danneggiato
    pt: cobertura, reclamante
    nl: dekking, benadeelde

# From here on, the words may stand anywhere in a title, or in the name of a sheet or a file.
measures:
  case_balance:
    en: outstanding, os, o s, rbns, reported (but) not (yet) settled/paid, unpaid,
      case reserve(s)/estimate(s)
    regex: ^(case|reserves|provisions)$
    fr: psap, sinistres à payer, provision(s) pour sinistres (à) (payer), de/des provisions,
      provision(s)/réserves dossier(s)
    de: (einzel)rückstellung(en), (einzel)reserven, einzelreserve, schaden reserve,
      einzelschaden(s)reserve(n), einzelschaden(s)rückstellung(en)
    es: reserva(s), provisión, provisiones, pendiente(s) de pago/liquidación, pendientes
    it: riserva, riserve, riservato, riservati
    pt: reserva(s), provisão, provisões, psl, sinistros a liquidar, pendentes
    nl: voorziening(en), dossierreserve(s), schade reserve(s), openstaand(e)
    not before: (pour/de) primes/primas/prêmios, premi, sinistros pagos/incorridos, pagamentos
  paid:
    en: paid, payments
    fr: payé(e)(s), paiement(s), règlement(s), réglé(e)s
    de: (aus)zahlung(en), bezahlt(e), gezahlt(e)
    es: pagado(s), pagada(s), pagos
    it: pagato, pagati, pagamenti
    pt: pagos, pagas, valor pago, pagamentos
    nl: (uit)betaald(e), betalingen, uitkeringen
    not after: not, not yet
  reported:
    en: reported, rptd
    # With other words, rpt may be short for "report".
    regex: ^rpt$|\breported(?= (year|yr|quarter|month|period|date) to)
    fr: charge(s)
    de: (gesamt)aufwand, aufwendungen
    es: incurrido(s), incurrida(s)
    it: onere, oneri, costo (dei) sinistri
    pt: incorrido(s), incorrida(s)
    nl: schadelast(en)
    not before: (but) not, pero no, mas não, year, yr, quarter, month, period, date
  incurred:
    en: incurred
    regex: \bincurred(?= (year|yr|quarter|month|period|date) to)
    fr: encouru(e)(s)
    de: angefallene schäden
    es: siniestralidad total
    it: sinistri di competenza
    pt: custos com sinistros
    nl: geleden schade
    not before: but not, year, yr, quarter, month, period, date
    not after: losses were

accumulation:
  incremental:
    en: incremental, increment(s), incr, non/not cumulative, noncumulative, notcumulative,
      decumulated, movement(s)/change(s) in
    fr: incrémental(e)(s), incrémentaux, décumulé(e)(s), non cumulé(e)(s)/cumulatif(s),
      variation(s) de/des
    de: inkrementell(e)(r), dekumuliert(e)(r), nicht kumuliert(e)(r)/kumulativ, zuwächse,
      veränderung(en)
    es: incremental(es), no acumulado(s)/acumulada(s), desacumulado(s), variación de
    it: incrementale, incrementali, non cumulato/cumulati/cumulativo, decumulati,
      variazione di/della/delle
    pt: incremental, incrementais, não acumulado(s)/acumulada(s)/cumulativo(s), variação de/da/das
    nl: incrementeel, incrementele, niet cumulatief/cumulatieve, mutatie(s)
  cumulative:
    en: cumulative, cumulated, accumulated, cum, itd
    regex: (?<!non )(?<!not )(?<!year )\bto date\b
    fr: cumulé(e)(s), cumul(s), cumulatif(s)
    de: kumuliert(e)(r), kumulierten, kumulativ(e)(r), kum
    es: acumulado(s), acumulada(s)
    it: cumulato, cumulati, cumulata, cumulativo, cumulativi
    pt: acumulado(s), acumulada(s), cumulativo(s)
    nl: cumulatief, cumulatieve, gecumuleerd(e)
    not after: non, not, nicht, no, não, niet

bases:
  gross:
    en: gross, before reinsurance
    fr: brut(e)(s), avant réassurance
    de: brutto, vor rückversicherung
    es: bruto(s), bruta(s), antes de reaseguro
    it: lordo, lordi, lorda, lorde
    pt: bruto(s), bruta(s), antes de/do resseguro
    nl: bruto, voor herverzekering
    not before: of salvage*/subro*/deductible*/vat*/tax*, de recours/franchise(s)/recobros/salvados,
      dei recuperi
  net:
    en: net, after reinsurance
    fr: net(s), nette(s), après réassurance
    de: netto, nach rückversicherung, für eigene rechnung
    es: neto(s), neta(s), después de reaseguro
    it: netto, netti, netta, nette
    pt: líquido(s), líquida(s), retido(s)
    nl: netto, na herverzekering, eigen rekening
    not before: of salvage*/subro*/deductible*/vat*/tax*, de recours/franchise(s)/recobros/salvados,
      dei recuperi
  ceded:
    en: ceded, reinsurers share, reinsurance rbns
    fr: cédé(e)(s), part des réassureurs
    de: zediert(e), anteil der rückversicherer
    es: cedido(s), cedida(s)
    it: ceduto, ceduti
    pt: cedido(s), cedida(s)
    nl: gecedeerd(e), aandeel herverzekeraars

# Headings of premium that say its basis by a letter.
premium bases:
  gross:
    en: gep, gwp, gpe, gpw
    fr: prime(s) brute(s)
    de: bruttoprämie(n), bruttobeitrag, bruttobeiträge
    es: prima(s) bruta(s)
    it: premi lordi
    pt: prémio(s) bruto(s)
    nl: brutopremie(s)
  net:
    en: nep, nwp, npe, npw
    fr: prime(s) nette(s)
    de: nettoprämie(n), nettobeitrag, nettobeiträge
    es: prima(s) neta(s)
    it: premi netti
    pt: prémio(s) líquido(s)
    nl: nettopremie(s)

other figures:
  link ratios:
    en: ratio(s), factor(s), ldf(s), cdf(s), ata, age to age/ultimate, percent*, pattern,
      paid/reported to incurred/reported/ultimate
    fr: facteur(s), coefficients de passage/développement, cadence(s), pourcentage(s)
    de: "*faktor(en), *quote(n), abwicklungsmuster, prozent"
    es: factores, porcentaje(s), coeficientes
    it: fattore, fattori, coefficienti, rapporti
    pt: fator(es), percentagem, porcentagem
    nl: "*factoren, verhoudingen"
  counts:
    en: count(s), numbers, number of, no of, frequency, with(out) payment(s)
    regex: ^claims (closed|open|settled)\b|^(closed|open|settled) claims$
    fr: nombre(s), nb de, fréquence
    de: "*anzahl, schadenzahl(en), stückzahl(en), *häufigkeit"
    es: número(s) de, cantidad de siniestros, frecuencia
    it: numero di/dei/sinistri, numeri, frequenza
    pt: número(s) de, quantidade, frequência
    nl: "*aantal(len), frequentie"
  averages:
    en: severity, severities, per claim
    fr: coût(s)/charge(s)/paiement(s)/règlement(s) moyen(ne)(s), par sinistre
    de: "*durchschnitt*, je/pro schaden"
    es: coste(s)/costo(s)/pago(s) medio(s), promedio(s), por siniestro
    it: costo/pagato/riservato medio, costi medi, riserva media, per sinistro
    pt: custo(s)/valor médio(s), por sinistro
    nl: gemiddeld(e)
    regex: \baverages?\b(?! (exchange|fx|rates?)\b)
  projections:
    en: projected, completed, fitted, expected, forecast, residual(s)
    fr: projeté(e)(s), complété(e)s, triangle complété, attendu(e)(s), résidus
    de: projiziert(e), prognose, prognostiziert(e), erwartet(e), residuen
    es: proyectado(s), proyección, esperado(s)
    it: proiettato, proiettati, proiezione, attesi
    pt: projetado(s), projeção, esperado(s)
    nl: geprojecteerd(e), prognose, verwacht(e)

# A heading or title names a count by one of the first three, with a word for `number`.
claim counts:
  reported:
    en: reported, rptd, notified
    fr: déclaré(s), déclarations
    de: gemeldet(e)(r), gemeldeten, (schaden)meldungen
    es: declarados, reportados, avisados, notificados
    it: denunciati, denunce
    pt: avisados, reportados, participados
    nl: gemeld(e), (schade)meldingen
  closed:
    en: closed, settled, finalised, finalized
    fr: clos, clôturé(s), fermés, terminés
    de: geschlossen(e)(r), geschlossenen, abgeschlossen(e)(r), erledigt(e)(r)
    es: cerrados, terminados
    it: chiusi, definiti
    pt: encerrados, fechados
    nl: (af)gesloten, afgewikkeld(e)
  open:
    en: open, outstanding, pending
    fr: ouverts, en cours
    de: offen(e)(r), offenen
    es: abiertos, pendientes
    it: aperti
    pt: abertos, pendentes
    nl: open, openstaand(e)
  number:
    en: count(s), cnt, number(s), num, no, nr, n
    fr: nombre(s), nb, nbre
    de: "*anzahl, (schaden)zahl(en), stückzahl(en)"
    es: número(s), cantidad
    it: numero, numeri
    pt: número(s), quantidade, qtd
    nl: "*aantal(len)"
  some claims:  # or a rate: either way, not the whole count
    en: with, without, nil, zero, paid, large, not, reopened, re opened, frequency, rate(s), per
    fr: avec, sans, graves, non, rouverts, fréquence, taux
    de: mit, ohne, großschäden, nicht, wiedereröffnet(e), *häufigkeit
    es: con, sin, graves, reabiertos, frecuencia, tasa
    it: con, senza, gravi, non, riaperti, frequenza
    pt: com, sem, graves, não, reabertos, frequência, taxa
    nl: met, zonder, grote, niet, heropend(e), frequentie
  report date:  # a whole heading
    en: (claim) report(ed)/notification/notified/notice {period}, date (of) report(ed)/notification,
      date notified, reported/notified on
    fr: "{period} ({of}) déclaration"
    de: (schaden)melde {period}
    es: "{period} ({of}) declaración/aviso/reporte/notificación/denuncia"
    it: "{period} ({of}) denuncia"
    pt: "{period} ({of}) aviso/participação/notificação"
    nl: meld(ings) {period}, datum melding
  event:  # a whole heading, of the catastrophe that a claim belongs to
    en: event, catastrophe, cat, event/catastrophe/cat code/id/name/no/number/ref, cat event
    fr: événement, code événement, catastrophe
    de: ereignis, schadenereignis, kumulereignis, ereignisnummer
    es: evento, catástrofe
    it: evento, catastrofe
    pt: evento, catástrofe
    nl: gebeurtenis, calamiteit

subjects:
  line of business:  # or a region. A table with such a name is a line, whatever its numbers are
    en: motor, auto(mobile), car(s), fleet, mtpl, tpl, casco, property, fire, home(s), household,
      homeowner(s), liability, liab, casualty, marine, cargo, aviation, engineering, travel, pet,
      health, medical, malpractice, medmal, workers, wc, gl, el, pl, pi, indemnity, surety,
      cyber, crop, injury, damage, commercial, personal, retail, comauto, ppauto, wkcomp, othliab,
      prodliab, other, misc(ellaneous), north, south, east, west, hull, trade, truck(s), van(s),
      private, direct, inward(s), assumed, treaty, facultative, international, overseas, umbrella
    fr: incendie, habitation, rc, responsabilité, dommages, flotte, santé, transport, construction,
      corporel(s), matériel(s), nord, sud, ouest
    de: kfz, kraftfahrt, haftpflicht, *kasko, feuer, hausrat, *gebäude, sach, unfall, rechtsschutz,
      kranken, süd, ost
    es: autos, automóvil(es), hogar, incendio(s), responsabilidad, salud, transporte(s), norte, sur
    it: rca, rcg, infortuni, malattia, trasporti, cauzioni
    pt: automóvel, automóveis, incêndio, residencial, patrimonial, responsabilidade, saúde, sul
    nl: brand, aansprakelijkheid, inboedel, opstal, ziekte, motorrijtuigen, noord, zuid
    regex: ^((line|lob|class|book|portfolio|segment) ?\w+|[a-z])$
  recovery:
    en: recover*, salvage, subro*
    fr: recours, sauvetage(s), récupération(s)
    de: regress(e), regresseinnahmen, regresserlöse, provenues
    es: recobro(s), recuperación, recuperaciones, salvamento(s)
    it: recupero, recuperi, rivalsa, rivalse
    pt: ressarcimento(s), salvados, recuperação, recuperações
    nl: verhaal, verhaald(e), regres
    not after: défense, défense et  # a line of business
  part of a line:  # in a table's name: what another table may include, or be gross of
    en: which, thereof, reinsurance, reinsurer(s), reins, ri, r i, outward(s), s s, ss, salv
    fr: dont, réassurance, réassureur(s)
    de: davon, darunter, rückversicherung, rückversicherer
    es: cuales, reaseguro
    it: cui, riassicurazione
    pt: quais, resseguro
    nl: waarvan, herverzekering
  expenses:  # of handling claims
    en: alae, ulae, lae, dcc, dcce, expense(s), fee(s)
    fr: frais, honoraires
    de: "*regulierungskosten"
    es: gastos
    it: spese
    pt: despesas
    nl: "*behandelingskosten"
  with or without:  # as in "net of recoveries", which is no table of recoveries
    en: net, gross, less, after, before, paid, incl*, excl*
    fr: net(te)(s), brut(e)(s), hors, avant, après, y compris, payé(s), paiements, règlements
    de: netto, brutto, nach, vor, ohne, abzüglich, inkl*, exkl*, zahlungen
    es: neto(s), bruto(s), sin, antes, después, pagado(s), pagos
    it: netto, netti, lordo, lordi, senza, dopo, pagato, pagati
    pt: líquido(s), bruto(s), sem, antes, após, pagos
    nl: netto, bruto, zonder, na aftrek, betaald(e), betalingen
  money:
    en: expense(s), alae, lae, ulae, fee(s), paid, payment(s)
    fr: frais, honoraires, payé(s), paiement(s), règlement(s)
    de: "*kosten, *zahlung(en), bezahlt"
    es: gastos, honorarios, pagado(s), pago(s)
    it: spese, onorari, pagato, pagamenti
    pt: despesas, honorários, pago(s), pagamento(s)
    nl: "*kosten, betaald, *betaling(en)"
  premium:  # "prime" and "prima" alone are other words too
    en: premium(s), exposure(s)
    fr: primes, prime acquise/émise, cotisations
    de: "*prämie(n), *beiträge"
    es: primas, prima devengada/emitida/ganada, exposición
    it: premi, premio, esposizione
    pt: prêmio(s), exposição
    nl: premie(s)
  volume:
    en: polic*, vehicle(s), payroll, insured, gwp, gep, nwp, nep, plan, budget, lr, elr, ielr, ilr
    fr: contrats, assurés, masse salariale
    de: verträge, jahreseinheiten, versicherungssumme
    es: pólizas, asegurados
    it: polizze, assicurati
    pt: apólices, segurados
    nl: polissen, verzekerden
  ibnr:  # a table of nothing else, whatever its numbers are. An "IBNR study" may hold claims
    en: bulk and ibnr reserve(s)
    regex: ^(ibnr|incurred but not reported)( reserves?| claims| triangle)?$
    fr: provision(s) pour sinistres tardifs
    de: spätschadenreserve(n), spätschadenrückstellung(en)
    es: provisión de siniestros pendientes de declaración
    it: riserva sinistri tardivi
    pt: provisão para sinistros não declarados
    nl: ibnr voorziening(en)
  estimate:
    en: ibnr, incurred but not reported, ultimate(s), best estimate(s)
    fr: ultime(s), tardifs, meilleure estimation, charge(s) finale(s)
    de: endschaden*, endaufwand, spätschaden*, beste(r)/besten schätzwert(e)
    es: mejor estimación, coste/costo último, siniestralidad última, pero no reportados/declarados
    it: migliore stima, costo ultimo, tardivi
    pt: melhor estimativa, custo final, mas não avisados/reportados
    nl: beste schatting, uiteindelijke schade(last)
    not after: hors, sans, ohne, sin, senza, sem, zonder

# Words that are no part of a line's name.
not a line:
  version:  # with all that follows, it makes a table another view of a line
    en: adjusted, inflat*, indexed, capped, restated, previous, copy, old, new, excl*, incl*
    fr: ajusté(e)(s), indexé(e)(s), écrêté(e)(s), retraité(e)s, copie, hors ibnr/recours/frais/graves
    de: bereinigt(e), indexiert(e), kupiert(e), kopie, inkl, exkl
    es: ajustado(s), indexado(s), copia
    it: rettificati, indicizzati, copia
    pt: ajustado(s), corrigido(s), cópia
    nl: gecorrigeerd(e), geïndexeerd(e), kopie
  net of:  # likewise
    en: net/gross of
    fr: net(te)(s)/brut(e)(s) de recours/réassurance
    de: nach/vor regress(en)
    es: neto(s)/bruto(s) de recobros/reaseguro
    it: al netto/lordo dei/di/della
    pt: líquido(s)/bruto(s) de ressarcimentos/resseguro
    nl: na aftrek van
  filler:
    en: claim(s), loss(es), amount(s), triangle(s), data, table, development, dev, by, of, in, and,
      the, for, accident, underwriting, origin, year(s), quarter(s), month(s), age(s), period(s),
      case, thousands, millions
    regex: \b0+s?\b
    fr: sinistre(s), montant(s), données, tableau, développement, survenance, année(s),
      exercice(s), trimestre(s), mois, dossier(s), (en) milliers, en millions
    de: schaden, schäden, beträge, betrag, dreieck(e), abwicklungsdreieck(e), daten, abwicklung,
      anfalljahr(en), schadenjahr(en), jahr(e), tausend, tsd, millionen
    es: siniestro(s), importe(s), triángulo(s), datos, desarrollo, ocurrencia, año(s), en miles,
      (en) millones
    it: sinistri, importi, triangolo, triangoli, dati, sviluppo, accadimento, generazione, anno,
      anni, migliaia, milioni
    pt: sinistro(s), valores, triângulo(s), dados, desenvolvimento, ocorrência, ano(s),
      (em) milhares/milhões
    nl: schade(n), bedragen, driehoek(en), gegevens, ontwikkeling, schadejaar, jaar, duizenden,
      miljoenen
  link:  # only between two such words: EL and DE may be names
    en: of
    fr: de, des, du, d', la, le, les, l', par, pour, en, et, à
    de: der, des, die, nach, je, pro, für, und
    es: de, del, la, los, las, por, para, en, y
    it: di, dei, del, della, delle, per, e, a
    pt: de, do, da, dos, das, por, em, e, a
    nl: van, de, het, per, voor, en

# German and Dutch join words. Any of the first, and then one of the last, are read apart.
compounds:
  first:
    en:
    fr:
    de: brutto, netto, schaden(s)
    es:
    it:
    pt:
    nl: bruto, netto, schade
  last:
    en:
    fr:
    de: zahlung(en), aufwand, aufwendungen, rückstellung(en), reserve(n), dreieck(e), schäden
    es:
    it:
    pt:
    nl: betalingen, uitkeringen, voorziening(en), reserve(s), schadelast, driehoek(en)

english:
  # These count in a title only if it has no sign of English, and as a whole heading only beside
  # another heading of their own language. A German "Provision" is a commission.
  false friends:
    en:
    fr: charge(s), provision(s), prime(s), payé, branche, devise, cadence(s), brut(e)
    de:
    es: prima
    it: valuta
    pt: psl
    nl: valuta
  signs:
    en: paid, payments, reported, incurred, outstanding, cumulative, claim(s), loss(es), gross,
      and, of, the, for, by, with, excluding, including, year, estimate, data
    fr:
    de:
    es:
    it:
    pt:
    nl:

# Searched for in a title or heading as it is written.
scales:
  thousands:
    en: thousand(s)
    regex: (?<![\d,.])000s?\b|\bk\s?<currency>|<currency>\s?k\b|\bT(EUR|CHF)\b|\bT€|\bin 1,?000s?\b|(\bin|\bx) ?(€ ?)?1\.000\b(?![.,]\d)|R\$ ?mil\b
    fr: milliers
    de: tausend, tsd
    es: en miles, miles de
    it: migliaia
    pt: milhares
    nl: duizend(en), duizendtallen
  millions:
    en: millions, mio, in million
    regex: <currency>\s?(million|mn?)\b|\bm\s?<currency>
    fr: en million
    de: millionen
    es: millones
    it: milioni
    pt: milhões
    nl: miljoenen, in miljoen/mln

# The unit of a heading's periods. The first that fits counts, since a half-year is no year.
units:
  half:
    en: "*half*"
    fr: semestre(s)
    de: "*halbjahr*"
    es: semestre(s)
    it: semestre, semestri
    pt: semestre(s)
    nl: "*halfja*"
  quarter:
    en: "*quarter*"
    fr: trimestre(s)
    de: "*quartal*"
    es: trimestre(s)
    it: trimestre, trimestri
    pt: trimestre(s)
    nl: "*kwarta*"
  month:
    en: "*month*"
    fr: mois
    de: "*monat*"
    es: mes(es)
    it: mese, mesi
    pt: mês, meses
    nl: "*maand*"
  year:
    en: "*year*"
    regex: (\d|\bun) an\b
    fr: année(s), ans, exercice(s)
    de: "*jahr*"
    es: año(s), ejercicio(s)
    it: anno, anni
    pt: ano(s)
    nl: "*jaar, *jaren"

# The labels of rows, and the names of lines and sheets.
totals:
  total:  # anywhere in a row's label
    en: (grand/sub) total(s), grandtotal(s), subtotal(s), sum
    fr: total, totaux, somme
    de: summe, gesamtsumme, zwischensumme, (ins)gesamt, gesamtergebnis
    es: total(es), suma
    it: (sub)totale, totali, somma
    pt: total, totais, soma
    nl: (sub)totaal, eindtotaal
  whole book:  # the whole name of a line or a sheet
    en: (grand/sub) total(s), grandtotal(s), subtotal(s), all lines/segments, summary
    fr: total général, toutes branches, synthèse
    de: (ins)gesamt, summe, alle sparten, zusammenfassung
    es: todos los ramos, resumen
    it: totale, tutti i rami, riepilogo
    pt: total geral, todos os ramos, resumo
    nl: totaal, alle branches, samenvatting
  perhaps:  # anywhere in such a name
    en: total(s), all, sum, summary, combined, overall, aggregate
    regex: ^(whole )?(group|company|book|portfolio|account|consolidated)$
    fr: ensemble, toutes, consolidé
    de: gesamt, summe, alle, konzern
    es: todos, consolidado
    it: totale, tutti, complessivo
    pt: todos, consolidado
    nl: totaal, alle, geconsolideerd

labels:
  working:  # anywhere in the label of a row that is no origin
    en: select*, average, avg, mean, median, weighted, wtd, ldf(s), cdf(s), factor(s), ratio(s), tail
    regex: "%"
    fr: moyenne, pondéré(e), facteur(s), coefficient(s), retenu(s)
    de: mittel(wert), durchschnitt, gewichtet, *faktor(en), gewählt
    es: promedio, ponderado, factores, seleccionado(s)
    it: media ponderata/semplice, fattore, fattori
    pt: média ponderada/simples, fator(es), selecionado(s)
    nl: gemiddeld(e), gewogen, *factoren, gekozen
  prior:  # all earlier origins
    en: (all) prior (year(s)), earlier/older/previous (year(s))
    regex: ((all )?prior|earlier|older|previous) to \d{4}|(<=?|≤) ?\d{4}
    fr: (années/exercices) antérieur(e)(s)/précédent(e)s
    de: vorjahre, frühere (jahre), früher, älter(e), davor
    es: (años/ejercicios) anteriores
    it: (anni/esercizi) precedenti
    pt: (anos/exercícios) anteriores
    nl: eerder(e)/voorgaand(e)/ouder(e) (jaren)
  before:  # a year, as in "before 2010"
    en: pre, before
    fr: avant
    de: vor
    es: antes de, anteriores a
    it: ante, prima del
    pt: antes de, anteriores a
    nl: voor
  and earlier:  # after a year
    en: (and/or) prior/earlier/before/older
    fr: (et) antérieur(e)(s)/avant
    de: (und) früher/älter/davor/vorjahre
    es: (y) anteriores
    it: (e) precedenti
    pt: (e) anteriores
    nl: (en) eerder/ouder
  and later:  # after an age
    en: and/or over/more/later/above
    fr: et/ou plus
    de: und/oder mehr/später
    es: y/o más
    it: e oltre, o più
    pt: e/ou mais
    nl: en/of meer/later
  age:  # before its number
    en: (dev/development/age/lag/dy/x) year, dev, development, age, lag, dy, x
    fr: année, développement
    de: (abwicklungs)jahr, entwicklungsjahr
    es: año, desarrollo
    it: anno, sviluppo
    pt: ano, desenvolvimento
    nl: (ontwikkel)jaar, ontwikkelingsjaar
  origin:  # before its number
    en: ay, year, origin, period
    fr: année
    de: (anfall)jahr
    es: año
    it: anno
    pt: ano
    nl: (schade)jaar
  later:  # as in "two years later"
    en: later
    fr: après, plus tard
    de: später, danach
    es: después, más tarde
    it: dopo
    pt: depois, após, mais tarde
    nl: later
  first age:
    en: (at) (the) end of (the) year/period, (at) year end,
      (at) (the) end of (the) accident/underwriting/origin/loss/reporting/financial/first year/period
    fr: (à) (la) fin de/d' (l') (première) année/exercice (de) (survenance)
    de: (am/zum) ende des (ersten) jahres/anfalljahr(e)s/schadenjahr(e)s, (am/zum) jahresende
    es: (al) final/cierre del (primer) año/ejercicio (de) (ocurrencia)
    it: (alla/a) fine (dell') anno/esercizio (di) (accadimento/generazione)
    pt: (no/ao) final/fim do ano/exercício (de/da) (ocorrência), no ano de/da ocorrência
    nl: (aan) (het) eind(e) (van) (het) jaar/schadejaar/ongevalsjaar
  as at:  # before the date of a valuation
    en: as at/of
    fr: (arrêté/situation) au
    de: stand, stichtag, zum, per
    es: al, a fecha de
    it: al
    pt: em, posição em
    nl: per, stand per
  sheet:  # as a spreadsheet names a new one
    en: sheet
    fr: feuil(le)
    de: tabelle
    es: hoja
    it: foglio
    pt: planilha, folha
    nl: blad

# For "two years later".
numbers:
  1: {en: one, fr: un(e), de: ein, es: un, it: un, pt: um, nl: één}
  2: {en: two, fr: deux, de: zwei, es: dos, it: due, pt: dois, nl: twee}
  3: {en: three, fr: trois, de: drei, es: tres, it: tre, pt: três, nl: drie}
  4: {en: four, fr: quatre, de: vier, es: cuatro, it: quattro, pt: quatro, nl: vier}
  5: {en: five, fr: cinq, de: fünf, es: cinco, it: cinque, pt: cinco, nl: vijf}
  6: {en: six, fr: six, de: sechs, es: seis, it: sei, pt: seis, nl: zes}
  7: {en: seven, fr: sept, de: sieben, es: siete, it: sette, pt: sete, nl: zeven}
  8: {en: eight, fr: huit, de: acht, es: ocho, it: otto, pt: oito, nl: acht}
  9: {en: nine, fr: neuf, de: neun, es: nueve, it: nove, pt: nove, nl: negen}
  10: {en: ten, fr: dix, de: zehn, es: diez, it: dieci, pt: dez, nl: tien}
  11: {en: eleven, fr: onze, de: elf, es: once, it: undici, pt: onze, nl: elf}
  12: {en: twelve, fr: douze, de: zwölf, es: doce, it: dodici, pt: doze, nl: twaalf}
