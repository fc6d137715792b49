import type { Field, ServiceDescription } from '../../service/description.ts';
import { type Markup, markup } from '../../xml/markup.ts';
import { type Operation, operationsOf } from './operations.ts';

export const TYPES: Record<Field['type'], string> = {
  string: 'xs:string',
  integer: 'xs:integer',
  number: 'xs:double',
  boolean: 'xs:boolean',
  // Workflow editors wire only strings to strings.
  file: 'xs:string',
  object: 'xs:string',
};

/** SOAP 1.1, document/literal wrapped. Its names are those that Spyne gives, so existing stubs fit. */
export function wsdl(service: ServiceDescription, address: string): string {
  const { namespace } = service.soap;
  const operations = operationsOf(service);
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<wsdl:definitions name="Application" targetNamespace="${namespace}" xmlns:tns="${namespace}"
    xmlns:wsdl="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
    xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <wsdl:types>
    <xs:schema targetNamespace="${namespace}" elementFormDefault="qualified">${operations.map(({ name, input, output }) => [wrapper(name, input), wrapper(`${name}Response`, output)])}
    </xs:schema>
  </wsdl:types>${operations.map(({ name }) => [message(name), message(`${name}Response`)])}
  <wsdl:portType name="Application">${operations.map(abstractOperation)}
  </wsdl:portType>
  <wsdl:binding name="Application" type="tns:Application">
    <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>${operations.map(boundOperation)}
  </wsdl:binding>
  <wsdl:service name="${service.name}Service">
    <wsdl:documentation>${service.description}</wsdl:documentation>
    <wsdl:port name="Application" binding="tns:Application">
      <soap:address location="${address}"/>
    </wsdl:port>
  </wsdl:service>
</wsdl:definitions>
`.text;
}

function wrapper(name: string, fields: Field[]): Markup {
  return markup`
      <xs:element name="${name}" type="tns:${name}"/>
      <xs:complexType name="${name}">
        <xs:sequence>${fields.map(element)}
        </xs:sequence>
      </xs:complexType>`;
}

function element(field: Field): Markup {
  const notes = [
    field.description,
    field.file && `The URL of ${field.expected} (${field.file.mediaType}).`,
    field.type === 'object' && `The text of ${field.expected}.`,
    field.choices && `One of: ${field.choices.join(', ')}.`,
    field.default !== undefined && `Default: ${JSON.stringify(field.default)}.`,
  ].filter(Boolean);
  const end =
    notes.length === 0
      ? markup`/>`
      : markup`>
            <xs:annotation><xs:documentation>${notes.join(' ')}</xs:documentation></xs:annotation>
          </xs:element>`;
  return markup`
          <xs:element name="${field.name}" type="${TYPES[field.type]}" minOccurs="0"${field.list && markup` maxOccurs="unbounded"`} nillable="true"${end}`;
}

function message(name: string): Markup {
  return markup`
  <wsdl:message name="${name}"><wsdl:part name="${name}" element="tns:${name}"/></wsdl:message>`;
}

function abstractOperation({ name }: Operation): Markup {
  return markup`
    <wsdl:operation name="${name}" parameterOrder="${name}">
      <wsdl:input name="${name}" message="tns:${name}"/>
      <wsdl:output name="${name}Response" message="tns:${name}Response"/>
    </wsdl:operation>`;
}

function boundOperation({ name }: Operation): Markup {
  return markup`
    <wsdl:operation name="${name}">
      <soap:operation soapAction="${name}" style="document"/>
      <wsdl:input name="${name}"><soap:body use="literal"/></wsdl:input>
      <wsdl:output name="${name}Response"><soap:body use="literal"/></wsdl:output>
    </wsdl:operation>`;
}
