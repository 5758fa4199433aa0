# The build stage has a compiler, for when no prebuilt SQLite binding can be downloaded.
FROM node:22-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json LICENSE ./
COPY scripts scripts
COPY src src
COPY mappings mappings
COPY samples samples
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/mappings mappings
COPY --from=build /app/samples samples
RUN ln -s /app/dist/cli/main.js /usr/local/bin/orderbridge \
  && install -d -o node -g node -m 700 /var/lib/orderbridge

USER node
WORKDIR /var/lib/orderbridge
VOLUME /var/lib/orderbridge
EXPOSE 2575 8080
ENTRYPOINT ["orderbridge"]
# HTTP beyond loopback needs a token: pass ORDERBRIDGE_TOKEN, or a config file that names one.
CMD ["serve", "--host", "0.0.0.0"]
