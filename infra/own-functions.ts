// A Lambda function for each service that has its own memory or image. It is the worker in all else.
import { hash } from 'node:crypto';
import type { ServiceDescription } from '../lib/service/description.ts';
import {
  allow,
  type Deployment,
  idOf,
  type Resource,
  type Resources,
  ref,
  regionalArn,
  type Statement,
  serviceId,
} from './template.ts';

/** Lambda allows 64 characters, and cannot turn a function from a zip into one from an image under the same name. */
export function withFunctionNames(services: ServiceDescription[], stack: string): ServiceDescription[] {
  return services.map((service) => {
    if (!service.memory) return service;
    const digest = hash('sha256', `${stack} ${service.name} ${!!service.image}`).slice(0, 6);
    return { ...service, function: `${stack.slice(0, 30)}-${service.name.slice(0, 26)}-${digest}` };
  });
}

/** Nothing if none of the services has a function. */
export function invokeOwn(services: ServiceDescription[]): Statement[] {
  const arns = services.flatMap((service) =>
    service.function ? regionalArn('lambda', `function:${service.function}`) : [],
  );
  return arns.length > 0 ? [allow(['lambda:InvokeFunction'], arns)] : [];
}

/** `worker` is as Serverless has compiled it. They log where it does, so its metrics count their jobs too. */
export function ownFunctions(
  { services }: Deployment,
  worker: Resource,
  images: Record<string, unknown>,
): Resources {
  const { Handler, Runtime, Layers, RuntimeManagementConfig, SnapStart, CodeSigningConfigArn, ...common } =
    worker.Properties;
  const { Environment, LoggingConfig } = common as Record<string, { Variables?: object } | undefined>;
  const own = ({ name, memory, image, function: FunctionName }: ServiceDescription): Resource => ({
    ...worker,
    Properties: {
      ...(image
        ? {
            ...common,
            PackageType: 'Image',
            Code: { ImageUri: images[name] },
            Architectures: [image.architecture],
          }
        : worker.Properties),
      FunctionName,
      Description: `Runs one slice of a job of ${name}`,
      MemorySize: memory,
      Environment: { Variables: { ...Environment?.Variables, BIDE_SERVICE: name } },
      LoggingConfig: { ...LoggingConfig, LogGroup: ref(idOf('worker', 'LogGroup')) },
    },
  });
  return Object.fromEntries(
    services
      .filter((service) => service.function)
      .map((service) => [serviceId('Function', service), own(service)]),
  );
}
