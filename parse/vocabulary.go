package parse

import "strings"

// wordSet holds folded words. An entry that ends in * stands for every word that begins so.
type wordSet struct {
	words, stems map[string]bool
	longestStem  int
}

func newWordSet(list string) wordSet {
	set := wordSet{words: map[string]bool{}, stems: map[string]bool{}}
	for entry := range strings.FieldsSeq(list) {
		if stem, ok := strings.CutSuffix(entry, "*"); ok {
			set.stems[stem], set.longestStem = true, max(set.longestStem, len(stem))
		} else {
			set.words[entry] = true
		}
	}
	return set
}

func (set wordSet) has(w string) bool {
	const shortestStem = 4
	for n := shortestStem; n <= min(len(w), set.longestStem); n++ {
		if set.stems[w[:n]] {
			return true
		}
	}
	return set.words[w]
}

// The words by which talk is told from positions, in English, Ukrainian,
// Russian, German, Spanish and French. See wordSet for the meaning of *.
var (
	// sureUnits explain the numbers before them, however precise.
	sureUnits = newWordSet(`
		hz khz mhz ghz гц кгц мгц ггц db dbm
		usd eur gbp uah rub pln chf cad aud jpy mxn btc eth usdt dollars bucks euros pesos cents
		грн гривень гривні гривен руб рублей долар долари доларів доллар долларов євро евро
		km kms mm cm nm км мм см kilomet* kilomèt* kilómet* кілометр* километр* metres meters metros mètres метрів метров метри метра
		miles yards inches feet kmh kph mph mpg rpm knots kts kt nudos nœuds knoten вузлів
		kg kgs lb lbs oz кг kilos grams gramm gramos grammes tonnes tonnen toneladas тонн тонни ml мл litres liters liter litros літрів литров gallons
		volt volts voltios вольт amps mah kwh kw watts ohm ohms квт вт hpa psi mbar
		ms sec secs seconds sekunden segundos secondes сек секунд* hours hrs stunden horas heures годин години часов часа uhr
		percent prozent відсотків процентов kb mb gb tb mbps мб гб ppm`)

	// likelyUnits are also the start of many a description.
	likelyUnits = newWordSet(`m м v mi ft yd mg мг meter euro dollar kilo inch zoll pulgadas pouces fm per pro ton tons ha га acres min mins minutes minuten minutos хв мин
		points pts punkte puntos балів баллов очок очков stars pounds each apiece pcs шт штук stück units
		degrees grad grados degrés градус* celsius fahrenheit pm год тис тыс млн mio million millions thousand
		respectively відповідно соответственно bzw respectivamente respectivement`)

	// letterUnits count only when nothing follows them.
	letterUnits = newWordSet("bar a g h k l s t w x in am в г л с т ч")

	// positionWords say outright that a position follows.
	positionWords = newWordSet(`coord* koord* координат* коорд коорди корди position positions posición posicion pos posn позиці* позици*
		location loc локаці* локаци* standort ubicación ubicacion gps geo lat latlon latlng широта waypoint wpt grid mgrs utm точка точку точці точке`)

	// placeWords do so less surely.
	placeWords = newWordSet("at near here spot pin тут біля здесь возле около hier bei aquí aqui ici près")

	// pluralVerbs after two numbers say that they are two things.
	pluralVerbs = newWordSet("are were sind waren son eran sont étaient or oder або чи или ou")

	// linkingWords do not part a word from the numbers that it speaks of.
	linkingWords = newWordSet(`is are was were of to from on both now today about around approx be will
		ist sind war waren von auf heute jetzt es son fue fueron de del hoy est sont était à
		це були був була від з на зараз сьогодні это были был от сейчас сегодня`)

	// quantityWords say that the numbers near them are something else.
	quantityWords = newWordSet(`
		freq* fréq* frec* частот* qrg simplex duplex uplink downlink ctcss tune tuned
		price* cost costs budget* paid invoice salary ціна ціни ціну цін цена цены цену вартість стоимость коштує стоит бюджет* зарплат*
		preis* kostet kosten precio* cuesta cuestan presupuesto prix coûte coûtent tarif* тариф*
		rate rates курс курси курсы kurs wechselkurs taux tasa cotización bid forex
		version* versión firmware* версі* верси* прошивк* release releases build builds
		weights weight weighs weighed вага ваги вес веса gewicht* peso poids
		score scores scored рахунок счёт счет оцінк* оценк* ergebnis* puntuación puntuaciones результат* result results resultado* résultat*
		temp temps temperat* températ* температур* fever fieber fiebre fièvre voltage* напруг* напряжени* spannung voltaje tension tensión
		average averages avg mean median ratio ratios coefficient* коефіцієнт* коэффициент* odds quoten cuotas cotes коеф коэф
		readings values werte messwert* valores valeurs значення значения показник* показани* measurements mesures medidas
		dimensions розмір* размер* maße abmessungen toleran* tolérance* допуск* laps lap splits rundenzeit* timings latency
		calib* kalib* калібр* калибр* totals total sum сума сумма summe suma somme balance баланс saldo solde
		pi constants sqrt epsilon loss`)

	// readingWords are weaker: they explain only short or round numbers.
	readingWords = newWordSet(`times time час время zeiten horarios horaires dates дати даты termine fechas
		cb hf vhf uhf channels канали каналы kanäle canales canaux sizes size length lengths width height depth depths distance distances
		довжин* длин* ширин* висот* высот* глибин* глубин* відстан* расстояни* länge breite höhe tiefe entfernung
		altura distancia profundidad longueur largeur hauteur profondeur
		speed швидкість скорость pressure тиск давление druck humidity вологість влажность
		hour versus vs per pro
		lows highs overnight percentage* inch litre liter літр литр barrel gallon wheels shoe sale discount`)

	// measureWords name things whose numbers are seldom their position, unless "at" says so.
	measureWords = newWordSet(`times time час время zeit zeiten tiempos horarios horaires dates дати даты
		channel* канал* kanal kanäle canal canales canaux ch cb hf vhf uhf net monitor listen radio radios радіо радио funk рація рация repeater primary backup alternate основна резервна основная резервная switch
		sizes size length lengths width height depth depths distance distances legs range odometer mileage пробіг пробег kilometerstand
		довжин* длин* ширин* висот* высот* глибин* глубин* відстан* расстояни* länge breite höhe tiefe entfernung
		altura distancia profundidad longueur largeur hauteur profondeur
		speed швидкість скорость pressure тиск давление druck humidity вологість влажность
		bearing bearings azimuth азимут* slope angle angles кут кути угол углы winkel pitch
		diesel petrol gasoline benzin gasolina essence gazole дизель бензин дп
		battery batteries cells akku акумулятор* аккумулятор* batería batterie
		between zwischen entre між между population einwohner habitantes habitants sold sales revenue shares stock
		rooms items section sections chapter paragraph pages articles стаття статья пункти kapitel artikel artículo*
		upgrade* patch judges gave measured reads reading ping wind вітер ветер viento vent`)

	// siteWords are the measureWords that as often name something on the ground.
	siteWords = newWordSet(`radio рація рация repeater primary backup alternate основна резервна основная резервная
		battery batería batterie ping range slope канал kanal canal channel`)

	// serialWords say that letters and digits are a name, not a grid reference.
	serialWords = newWordSet(`order orders serial* sn tracking parcel package shipment invoice ticket booking confirmation part model sku vin plate
		licence license passport account iban code password flight case batch id imei voucher coupon policy
		замовлення заказ* серійн* серийн* накладн* ттн посилк* посылк* артикул модель паспорт рейс код пароль трек
		bestell* serien* sendung* rechnung* auftrag* kennzeichen buchung* flug artikel*
		pedido serie série factura matrícula reserva vuelo código seguimiento commande facture colis suivi réservation vol immatriculation`)

	// numberWords stand between such a word and the name.
	numberWords = newWordSet("no nr num number nummer número numéro номер is ist es est")

	gridWords = newWordSet("mgrs usng grid utm ups utmref мгрс квадрат сітка gitter cuadrícula")

	// months make a date of what could be a zone and three letters: 21JUN2025.
	months = newWordSet("jan feb mar apr may jun jul aug sep oct nov dec mai okt dez mrz ene abr ago dic fev avr мар мая тра кві вер сер сен окт")
)
