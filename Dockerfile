FROM python:3.11-slim

RUN useradd --create-home --uid 10001 wildcast
COPY requirements.txt /source/
RUN pip install --no-cache-dir -r /source/requirements.txt
COPY . /source
RUN pip install --no-cache-dir --no-deps /source && rm -r /source

USER wildcast
WORKDIR /home/wildcast
ENV NUMBA_CACHE_DIR=/home/wildcast/kernels
RUN python -m workers compile

ENV WILDCAST_HOST=0.0.0.0
EXPOSE 8000
CMD ["wildcast", "serve"]
