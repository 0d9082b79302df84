# In a clone: docker build -f deploy/Dockerfile -t soapgate .
ARG NODE_IMAGE=node:22-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /build/source
COPY . .
# The image gets what the package ships, with the dependencies of the lockfile.
RUN npm pack --pack-destination .. \
  && tar -xzf ../soapgate-*.tgz -C .. \
  && cp package-lock.json ../package/ \
  && npm ci --prefix ../package --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${NODE_IMAGE}
COPY --from=build /build/package /opt/soapgate
RUN ln -s /opt/soapgate/dist/cli/main.js /usr/local/bin/soapgate \
  && install -d -o node -g node -m 0700 /var/lib/soapgate
# A config that `soapgate init` wrote reads these.
ENV SOAPGATE_DATA=/var/lib/soapgate SOAPGATE_PUBLIC=0.0.0.0:8080
USER node
WORKDIR /var/lib/soapgate
VOLUME /var/lib/soapgate
EXPOSE 8080
ENTRYPOINT ["soapgate"]
CMD ["serve", "/etc/soapgate/gateway.yaml"]
