language: Español
decimal_mark: ","
weekdays: lun mar mié jue vie sáb dom
months: ene feb mar abr may jun jul ago sep oct nov dic
date: "{weekday} {day} {month} {year}"

nav.skip: Saltar al contenido
nav.label: Páginas
nav.calls: Llamados
nav.terms: Condiciones
nav.requests: Solicitudes
nav.customers: Clientes
nav.audit: Historial
nav.account: Cuenta
nav.logout: Salir
nav.older: Anteriores
nav.product: Portal de Minga
role.customer: Cliente
role.aggregator: Agregador
role.operator: Operador de red
role.anyone: Cualquiera
band.night: Madrugada
band.morning: Mañana
band.afternoon: Tarde
band.evening: Noche
band.all: Todo el día

form.error: Error
form.save: Guardar
field.username: Usuario
field.password: Contraseña
field.again: Repita la contraseña
field.current_password: Contraseña actual
field.new_password: Contraseña nueva
field.name: Nombre de la empresa
field.bus: Nodo
field.installed: Potencia instalada
field.manageable: Potencia gestionable
field.generation: Generación propia
field.hours: Horas ofrecidas
field.max_calls: Máximo de horas al día
field.status: Estado
field.fixed_cost: Costo fijo por día
field.load: Carga en el escenario
field.day: Día
field.request: Los 24 valores de una vez
field.note: Nota para el agregador
field.despite_voltages: Aceptar a pesar de la verificación de tensiones
hint.username: Letras sin tilde, números, puntos y guiones.
hint.password: Al menos {least} caracteres. Una frase de varias palabras sirve bien.
hint.bus: Su punto de conexión. El agregador puede indicárselo.
hint.manageable: Lo máximo que puede reducir su demanda.
hint.generation: Su potencia instalada. Déjelo vacío si no tiene.
hint.hours: Elija hasta {most}. Si no elige ninguna, no recibirá llamados.
hint.max_calls: En cuántas de ellas se le puede llamar. Vacío para todas.
hint.prices: Indique uno para cada franja en la que ofrezca horas.
hint.cap: El tope es {most} {unit}.
hint.status: Solo los clientes admitidos reciben nuevos llamados.
hint.fixed_cost: Lo que le cuesta usar a este cliente. Vacío equivale a {usual}.
hint.load: "Opcional, para los estudios de Minga: el nombre de un participante. Vacío para usar el usuario o el nodo."
hint.empty_hours: Una casilla vacía vale 0. Los decimales admiten coma o punto.
hint.paste: En lugar de las casillas, pegue una fila o una columna de una hoja de cálculo, desde las 00:00. Una celda vacía es 0.
hint.note: Opcional.

column.time: Cuándo
column.who: Quién
column.what: Qué
column.address: Desde
column.hour: Hora
column.hours: Horas ofrecidas
column.day: Día
column.customer: Cliente
column.bus: Nodo
column.status: Estado
column.manageable: Potencia
column.reduction: Reducción
column.price: Precio
column.payment: Pago
column.total: Total
column.accepted: Ya aceptado
column.request: Solicitado
column.covered: Cubierto
column.short: Faltante
column.cost: Costo
column.energy: Energía
column.peak: Pico
column.voltage: Tensión
column.lowest: Mínima
column.highest: Máxima
column.route: Ruta
column.bodies: Recibe → devuelve
legend.asked: solicitado
legend.agreed: aceptado por los clientes
legend.awaited: sin respuesta
legend.short: faltante
legend.limit: límites
legend.before: antes
legend.after: después

login.title: Ingresar
login.lead: Reduzca su demanda cuando la red lo necesite, al precio que usted fije.
login.forgotten: Si olvidó su contraseña, pida una nueva a quien administra este portal.
register.title: Registrarse como cliente
register.lead: Cree una cuenta y luego indique qué puede ofrecer.
register.submit: Crear la cuenta
account.change: Cambiar la contraseña
refused.title: No fue posible hacerlo
refused.home: Volver al inicio
terms.lead: Lo que usted ofrece cualquier día. Siempre puede declinar un llamado, y ningún otro cliente ve estas condiciones.
terms.site: Su instalación
terms.admission: Si cambia el nodo o la potencia instalada, el agregador debe admitirle de nuevo.
terms.prices: Precios
customers.none: Todavía no se ha registrado nadie.
customer.terms: Condiciones
customer.admission: Admisión
member.waiting: En espera
member.active: Admitido
member.suspended: Suspendido
member.outdated: Debe actualizar

calls.call: Llamado {number}
calls.none: No tiene llamados. Cuando se le pida reducir su demanda, aparecerá aquí.
calls.no_terms: Para recibir llamados, indique primero qué ofrece.
calls.outdated: Las reglas cambiaron y sus condiciones ya no las cumplen. Guárdelas de nuevo para recibir llamados.
calls.waiting: Podrá recibir llamados cuando el agregador apruebe su admisión.
calls.suspended: Su cuenta está suspendida, así que no recibirá nuevos llamados.
calls.more: Este llamado se suma al anterior para el mismo día.
calls.together: Sus {count} llamados sumados
calls.if_all: Esta es su reducción total si acepta todos los llamados de abajo.
calls.part: Solo el llamado {number}, con sus precios
calls.answer_by: Responda a más tardar el {time}.
calls.overdue: El plazo para responder venció el {time}. Aún puede responder hasta que termine el día de la solicitud, salvo que el agregador retire el llamado.
calls.accept: Aceptar
calls.decline: Declinar
own.pending: Espera su respuesta
own.pending.means: ¿Puede reducir su demanda en estas cantidades? Su respuesta es definitiva.
own.agreed: Usted aceptó
own.agreed.means: Falta la decisión del operador de red. Consulte de nuevo antes de ese día.
own.confirmed: Confirmado
own.confirmed.means: El operador de red aceptó. Reduzca su demanda en estas horas.
own.declined: Declinado
own.declined.means: Usted declinó este llamado.
own.withdrawn: Retirado
own.withdrawn.means: El agregador retiró este llamado. No reduzca su demanda por él.
own.void: Sin efecto
own.void.means: La solicitud no siguió adelante. No reduzca su demanda por ella.
call.pending: Pendiente
call.accepted: Aceptado
call.declined: Declinado
call.withdrawn: Retirado

requests.none: Todavía no hay solicitudes.
new.title: Nueva solicitud
new.hours: Reducción en cada hora ({unit})
new.submit: Enviar al agregador
state.requested: Solicitada
state.calling: Llamando a clientes
state.offered: Ofertada
state.accepted: Aceptada
state.rejected: Rechazada
state.cancelled: Cancelada
request.title: Solicitud {number}
request.short: "Estas horas no se cubren del todo: {hours}."
request.hour_twice: Ese día se atrasa el reloj, así que la hora {hours} ocurre dos veces. La reducción vale en ambas, y los totales la cuentan una vez.
request.timed_out: La última búsqueda agotó su tiempo, así que puede haber una cobertura mejor.
request.hours: Reducción por hora
request.as_table: Ver como tabla
request.calls: Llamados a clientes
request.withdraw: Retirar
request.offer: La oferta
next.aggregator_works: El agregador aún no ha enviado su oferta.
next.cancel: Cancelar esta solicitud
next.cancel_means: Todos sus llamados quedan sin efecto. No se puede deshacer.
next.cancel_now: Sí, cancelarla
next.cover_means: Se busca la cobertura más barata, y cada cliente elegido recibe un llamado que puede aceptar o declinar.
next.cover: Cubrir y llamar a los clientes
next.cover_again: Intentar cubrir el resto
next.searching: Se está buscando una nueva cobertura.
next.pending: "Llamados sin respuesta: {count}. Cada uno que se decline o se retire se cubre de nuevo."
next.due: Se pide a los clientes responder a más tardar el {time}.
next.overdue: El plazo para responder venció el {time}. Puede retirar los llamados sin respuesta.
next.ready: Todos los llamados tienen respuesta.
next.nobody: Ningún cliente admitido puede aportar en estas horas.
next.reload: Actualizar
next.offer: Enviar la oferta al operador
next.decide: La oferta espera su decisión.
next.offered: La oferta espera la decisión del operador de red.
next.accepted: El operador de red aceptó la oferta, y los llamados de los clientes están confirmados.
next.rejected: El operador de red rechazó la oferta. El día queda libre para una nueva solicitud.
next.cancelled: El operador de red canceló esta solicitud.
next.download: Descargar la oferta
next.use: Para reducir estas cargas en un estudio, use minga run o minga commit con la opción
decision.title: Su decisión
decision.accept: Aceptar la oferta
decision.reject: Rechazar la oferta

voltages.title: Verificación de tensiones
voltages.no_network: Este portal no tiene una red cargada, así que no se verificó ninguna tensión.
voltages.within: Con la oferta, todos los nodos están entre {low} y {high} pu en todas las horas.
voltages.no_worse: Algunas tensiones están fuera de {low}–{high} pu con o sin la oferta. La oferta no empeora ninguna.
voltages.worse: "La oferta saca estas tensiones de {low}–{high} pu, o las aleja más:"
voltages.not_covered: "Sin verificar en {hours}: los perfiles de la red no cubren ese tiempo."
voltages.above_load: "Sin verificar en {hours}: la reducción supera la carga del nodo {buses}."
voltages.no_supply: "Sin verificar en {hours}: el nodo {buses} no tiene suministro."
voltages.diverged: "Sin verificar en {hours}: el flujo de carga no converge."
voltages.outside: fuera de los límites
voltages.all: Todos
voltages.show: Mostrar
voltages.extremes: La tensión máxima y la mínima de la red, antes y después de la oferta.
voltages.of_bus: La tensión del nodo {bus}, antes y después de la oferta.
voltages.by_hour: Tabla por hora
voltages.by_bus: Tabla por nodo

audit.customer: Lo que se ha hecho desde su cuenta, de lo más reciente a lo más antiguo.
audit.operator: Lo que usted hizo y lo ocurrido con cada solicitud, de lo más reciente a lo más antiguo.
audit.aggregator: Todo lo que se ha hecho en este portal, de lo más reciente a lo más antiguo.
action.account_created: Cuenta creada
action.account_disabled: Cuenta desactivada
action.logged_in: Ingreso
action.logged_out: Salida
action.login_failed: Ingreso fallido
action.password_changed: Contraseña cambiada
action.password_reset: Contraseña restablecida
action.terms_set: Condiciones guardadas
action.admission_set: Admisión modificada
action.requested: Reducción solicitada
action.cancelled: Solicitud cancelada
action.cover_asked: Cobertura pedida
action.covered: Cobertura calculada
action.call_accepted: Llamado aceptado
action.call_declined: Llamado declinado
action.call_withdrawn: Llamado retirado
action.offered: Oferta enviada
action.accepted: Oferta aceptada
action.rejected: Oferta rechazada

done.registered: Su cuenta está lista.
done.logged_out: Ha cerrado la sesión.
done.expired: Su sesión terminó. Ingrese de nuevo.
done.password: Su contraseña cambió y sus otras sesiones se cerraron.
done.terms: Sus condiciones quedaron guardadas.
done.admission: La admisión quedó guardada.
done.call_accepted: Ha aceptado el llamado.
done.call_declined: Ha declinado el llamado.
done.call_withdrawn: Se retiró el llamado y se buscó una nueva cobertura.
done.requested: La solicitud fue enviada.
done.covered: Terminó la búsqueda de cobertura.
done.offered: La oferta fue enviada.
done.cancelled: La solicitud fue cancelada.
done.accepted: Ha aceptado la oferta.
done.rejected: Ha rechazado la oferta.

error.invalid: No se guardó nada. Corrija estos campos.
error.malformed: Este valor no es válido ({detail}).
error.required: Complete este campo.
error.text: Escriba hasta {most} caracteres de texto simple.
error.not_a_number: «{text}» no es un número válido aquí. Escriba uno como 12,5, sin unidad.
error.doubtful: Esto admite dos lecturas. Escriba {large} si son miles, o {small} si son decimales.
error.negative: Escriba 0 o más.
error.not_positive: Escriba un número mayor que 0.
error.whole: Escriba un número entero de {least} a {most}.
error.not_a_day: Escriba una fecha como año-mes-día.
error.username: Use de 2 a 40 letras sin tilde, números, puntos o guiones, y empiece por una letra o un número.
error.taken: Este usuario ya existe. Elija otro.
error.short_password: Use al menos {least} caracteres.
error.plain_password: Esta contraseña es muy fácil de adivinar. Elija otra.
error.different_passwords: Las dos contraseñas no coinciden.
error.wrong_password: Esta no es su contraseña actual.
error.wrong_login: El usuario o la contraseña son incorrectos.
error.too_many: Hubo demasiados intentos. Vuelva a intentarlo en {minutes} min.
error.unknown_bus: Elija uno de los nodos de la red.
error.above_installed: No puede superar la potencia instalada, {most}.
error.too_many_hours: Eligió {count} horas. Elija {most} como máximo.
error.unknown_band: No existe esa franja.
error.above_cap: No puede superar el tope, {most}.
error.no_price: Usted ofrece horas en esta franja, así que necesita un precio.
error.no_terms: Este cliente aún no ha indicado sus condiciones.
error.past_day: Este día ya pasó. Elija uno posterior.
error.day_taken: Este día ya tiene una solicitud. Cancélela o recházela primero.
error.nothing_asked: Solicite una reducción en al menos una hora.
error.both_ways: Use las casillas o este campo, pero no ambos.
error.not_24: Hay {count} valores. Indique 24, desde las 00:00, con 0 o una celda vacía donde no pida nada. Si los separa con espacios, escriba 1200 en vez de 1 200.
error.odd_hours: Las horas junto a los valores no van de 0 a 23. Pegue el día entero en orden, o solo los 24 valores.
error.skipped_hour: Ese día se adelanta el reloj y no existe la hora {hours}. Pida 0 en esa hora.
error.voltages: La oferta no supera la verificación de tensiones. Confirme que la acepta de todos modos, o recházela.
error.changed: Esto cambió desde que usted lo vio, así que no se hizo nada. Revíselo de nuevo.
error.answered: Este llamado ya fue respondido o retirado.
error.unanswered: Hay llamados sin respuesta. Espere a que respondan o retírelos.
error.empty_offer: Ningún cliente ha aceptado, así que no hay nada que ofertar.
error.day_over: El día de esta solicitud ya pasó.
error.not_accepted: Una oferta se puede descargar cuando el operador de red la haya aceptado.
error.signed_out: Ingrese primero.
error.forbidden: Su rol no permite esto.
error.not_found: Aquí no hay nada.
error.stale_form: Este formulario caducó o no proviene de este portal. Permita las cookies, abra de nuevo la página y vuelva a enviarlo.
error.unfit: Esta dirección no admite ese tipo de petición.
error.too_large: Se enviaron demasiados datos.
error.wrong_host: Este portal no responde a ese nombre. Inícielo con --public-url.
error.unavailable: El portal no puede acceder a sus registros ahora. Inténtelo de nuevo y, si persiste, avise a quien lo administra.

api.title: API JSON del portal
api.tokens: "Ingrese con POST /api/v1/login y envíe el token en la cabecera «Authorization: Bearer TOKEN». Caduca como cualquier sesión."
api.values: Una lista de 24 números empieza por la hora que inicia a las 00:00. Las unidades son las de /api/v1/programme. Los llamados, las solicitudes y el historial vienen del más reciente al más antiguo, y ?before=ID da los anteriores. Repetir una acción no cambia nada.
api.errors: Un fallo devuelve un Refusal con el estado 401 (debe ingresar), 403 (es de otro rol), 404, 409 (el estado cambió), 422 (campos erróneos), 429 (demasiados intentos) o 503. Su mensaje sigue a Accept-Language.
api.document: El documento OpenAPI
api.routes: Rutas
api.shapes: Objetos
api.optional: Un campo con ? se puede omitir.
api.programme: Las unidades, las reglas y los nodos
api.register: Crear una cuenta de cliente
api.login: Ingresar y obtener un token
api.logout: Cerrar esta sesión
api.change_password: Cambiar su contraseña y cerrar sus otras sesiones
api.get_terms: Sus condiciones y su estado
api.set_terms: Reemplazar sus condiciones
api.list_calls: Sus llamados
api.accept_call: Aceptar un llamado
api.decline_call: Declinar un llamado, que se cubre de nuevo
api.withdraw_call: Retirar un llamado sin respuesta, que se cubre de nuevo
api.list_customers: Todos los clientes, con sus condiciones
api.admit: Admitir o suspender a un cliente, en la revisión que usted vio
api.list_requests: Las solicitudes
api.ask: Solicitar una reducción para un día
api.get_request: Una solicitud
api.cancel: Cancelar una solicitud sin oferta
api.cover: Cubrir lo que le falta a una solicitud y llamar a esos clientes
api.request_calls: Los llamados de una solicitud
api.send_offer: Enviar la oferta, en la revisión que usted vio
api.get_offer: El archivo de la oferta, que los estudios admiten una vez aceptada
api.get_voltages: La tensión de cada nodo en cada hora, antes y después de la oferta
api.accept_offer: Aceptar una oferta
api.reject_offer: Rechazar una oferta
api.audit_trail: La parte del historial que usted puede ver
