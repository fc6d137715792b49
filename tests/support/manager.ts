import { readTree } from '../../lib/xml/read.ts';
import { serve } from './server.ts';

// The shape of the published WSDL, against which the interop suite runs a JAX-WS endpoint: the argument is
// qualified in a schema that is otherwise not, and an argument in another namespace is null.
const NAMESPACE = 'http://authmanager.sintef.no/';
const OPERATIONS = { validateSessionToken: 'boolean', getUsername: 'string', getProject: 'string' };

const each = (template) => Object.entries(OPERATIONS).map(template).join('');
const wrapper = (name, member) =>
  `<xs:element name="${name}" type="tns:${name}"/><xs:complexType name="${name}"><xs:sequence><xs:element minOccurs="0" ${member}/></xs:sequence></xs:complexType>`;
const message = (name) => `<message name="${name}"><part name="parameters" element="tns:${name}"/></message>`;
const wsdl = (
  address,
) => `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
  xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:tns="${NAMESPACE}" targetNamespace="${NAMESPACE}">
<types><xs:schema targetNamespace="${NAMESPACE}">${each(([name, type]) => wrapper(name, 'form="qualified" name="sessionToken" type="xs:string"') + wrapper(`${name}Response`, `name="return" type="xs:${type}"`))}</xs:schema></types>
${each(([name]) => message(name) + message(`${name}Response`))}
<portType name="Auth">${each(([name]) => `<operation name="${name}"><input message="tns:${name}"/><output message="tns:${name}Response"/></operation>`)}</portType>
<binding name="Auth" type="tns:Auth"><soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
${each(([name]) => `<operation name="${name}"><soap:operation soapAction=""/><input><soap:body use="literal"/></input><output><soap:body use="literal"/></output></operation>`)}</binding>
<service name="Auth"><port name="Auth" binding="tns:Auth"><soap:address location="${address}"/></port></service></definitions>`;

const envelope = (body) =>
  `<S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/"><S:Body>${body}</S:Body></S:Envelope>`;

/** It accepts the tokens `secret/<user>/<anything>`, with the project after an @, and throws a declared fault for `faulty`. */
export async function serveManager() {
  const server = await serve(({ method, body }, response) => {
    response.setHeader('content-type', 'text/xml');
    if (method === 'GET') return response.end(wsdl(`${server.url}/auth`));
    const [call] = readTree(String(body), 10).children.at(-1).children;
    const token = call.children.find(
      ({ tag }) => tag.local === 'sessionToken' && tag.uri === NAMESPACE,
    )?.text;
    manager.tokens.push(token);
    if (manager.down || token === 'faulty') {
      const detail = manager.down
        ? ''
        : `<detail><n:IOException xmlns:n="${NAMESPACE}"><message>401</message></n:IOException></detail>`;
      return response
        .writeHead(500)
        .end(
          envelope(
            `<S:Fault><faultcode>S:Server</faultcode><faultstring>No database for ${token}</faultstring>${detail}</S:Fault>`,
          ),
        );
    }
    const [, user, project = `${user}'s lab`] = /^secret\/(\w+)\/[^@]*(?:@(.*))?/.exec(token) ?? [];
    const name = call.tag.local;
    const value = { validateSessionToken: !!user, getUsername: user, getProject: project }[name];
    response.end(
      envelope(`<n:${name}Response xmlns:n="${NAMESPACE}"><return>${value}</return></n:${name}Response>`),
    );
  });
  const manager = { wsdl: `${server.url}/auth?wsdl`, tokens: [], down: false, close: server.close };
  return manager;
}
